package anonymise

import (
	"encoding/binary"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
)

func TestAPermutationIsOneToOne(t *testing.T) {
	a := New("key")
	for _, limit := range []uint64{1, 2, 10, 253, 1000} {
		seen := map[uint64]bool{}
		for x := range limit {
			y := a.permute("test", x, limit, nil)
			require.Less(t, y, limit)
			seen[y] = true
		}
		require.Len(t, seen, int(limit))
	}
}

func TestTemporaryIdentitiesKeepTheirKinds(t *testing.T) {
	a := New("key")
	const ptmsi gsm.PTMSI = 0xc1234567
	own := gsm.PTMSI(a.temporary(uint32(ptmsi)))
	require.NotEqual(t, ptmsi, own)
	require.Equal(t, uint32(own.Foreign()), a.temporary(uint32(ptmsi.Foreign())))
	require.True(t, gsm.TLLI(a.temporary(uint32(gsm.RandomTLLI(5)))).IsRandom())
}

func TestANetworkIsTheSameInEachOfItsNames(t *testing.T) {
	a := New("key")
	plmn, err := gsm.ParsePLMN("262-42")
	require.NoError(t, err)
	own := a.plmn(plmn)
	require.Equal(t, strings.ReplaceAll(own.String(), "-", ""), a.imsi("262420123456789")[:5])
	require.Equal(t, a.apn("Web").In(own), a.apn("web.mnc042.mcc262.gprs"))
}

func TestAnIMEIHasItsCheckDigit(t *testing.T) {
	require.Equal(t, "8", checkDigit("49015420323751"))
	a := New("key")
	require.Equal(t, a.imei("490154203237518")[:14]+"01", a.imei("4901542032375101"))
}

func TestAServicesPortIsMovedHoweverHighItIs(t *testing.T) {
	for before, want := range map[[2]uint16][2]uint16{
		{50000, 27017}: {50000, 64017}, {27017, 50000}: {64017, 50000}, {50000, 80}: {50000, 80}, {123, 5060}: {61123, 62060},
	} {
		header := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, before[0]), before[1])
		movePorts(header, false)
		got := [2]uint16{binary.BigEndian.Uint16(header), binary.BigEndian.Uint16(header[2:])}
		require.Equal(t, want, got)
	}
}
