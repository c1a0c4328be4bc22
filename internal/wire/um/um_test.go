package um

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
)

var bursts = []Burst{
	{Kind: LLC, Uplink: true, TLLI: 0xc0000001, Frame: []byte{1, 2, 3}},
	{Kind: Camp, Uplink: true},
	{Kind: SystemInfo, Cell: gsm.DecodeCell(testkit.Hex("00f110 0001 02 0003")), Mark: 0x1234},
	{Kind: Paging, Paged: gsm.PTMSI(0xc0000001).Identity()},
	{Kind: LLC, TLLI: 0xc0000001, Frame: []byte{1}, Copy: true},
	{Kind: SystemInfo, Cell: gsm.DecodeCell(testkit.Hex("00f110 0001 02 0003")), Packet: true},
}

func TestEachKindComesBackAsItWasSent(t *testing.T) {
	for _, want := range bursts {
		var got Burst
		require.NoError(t, got.Decode(want.Append(nil)))
		require.Equal(t, want, got)
	}
	require.Len(t, bursts[3].Append(nil), headerSize+blockSize)
	require.EqualError(t, new(Burst).Decode(make([]byte, 16)), "um: need a GSMTAP version 2 header of 20 bytes")
}

func FuzzBurst(f *testing.F) {
	var seeds []string
	for _, u := range bursts {
		seeds = append(seeds, hex.EncodeToString(u.Append(nil)))
	}
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var u Burst
		err := u.Decode(b)
		return u.Append(nil), err
	}, seeds...)
}

func FuzzBlock(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var u Block
		err := u.Decode(b)
		return u.Append(nil), err
	}, "02040106 4009 0000 000000f7 0d000000 040101", "02040100 0009 0000 000000e4 03000000 7d")
}
