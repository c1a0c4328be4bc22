package inet

import (
	"encoding/hex"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

var ends = [][2]netip.Addr{
	{netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")},
	{netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("2001:db8::2")},
}

func TestTheSumIsThatOfRFC1071(t *testing.T) {
	require.EqualValues(t, 0xddf2, Sum(testkit.Hex("0001 f203 f4f5 f6f7"), 0), "the RFC's example")

	random := rand.New(rand.NewPCG(1, 2))
	var b []byte
	var plain uint32
	for n := range 200 {
		b = append(b, byte(random.Uint32()))
		plain += uint32(b[n]) << (8 * (1 - n%2))
		plain = plain>>16 + plain&0xffff
		require.EqualValues(t, plain, Sum(b, 0), n)
	}
}

func TestPingsAndDatagramsComeBackAsTheyWereSent(t *testing.T) {
	for _, end := range ends {
		var p Packet
		ping := Echo{Src: end[0], Dst: end[1], ID: 1, Seq: 2, Data: []byte("abc")}
		require.NoError(t, p.Decode(ping.Answer().Append(nil)))
		reply, ok := p.Echo()
		require.True(t, ok)
		require.Equal(t, ping.Answer(), reply)

		sent := Datagram{Src: netip.AddrPortFrom(end[0], 1), Dst: netip.AddrPortFrom(end[1], 2), Data: ping.Data}
		require.NoError(t, p.Decode(sent.Append(nil)))
		got, ok := p.Datagram()
		require.True(t, ok)
		require.Equal(t, sent, got)
	}
}

func TestRepairGivesTheChecksumsOfAFreshPacket(t *testing.T) {
	for _, end := range ends {
		d := Datagram{Src: netip.AddrPortFrom(end[0], 1), Dst: netip.AddrPortFrom(end[1], 2), Data: []byte("a")}
		changed := d.Append(nil)
		changed[len(changed)-1] = 'b'
		Repair(changed)
		d.Data = []byte("b")
		require.Equal(t, d.Append(nil), changed)
	}
}

func TestAnAdvertisementNamesThePrefix(t *testing.T) {
	var p Packet
	require.NoError(t, p.Decode(AppendAdvertisement(nil, LinkLocal(ends[1][0]), ends[1][1], 1500)))
	prefix, ok := p.AdvertisedPrefix()
	require.True(t, ok)
	require.Equal(t, "2001:db8::", prefix.String())
}

func FuzzPacket(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var p Packet
		if err := p.Decode(b); err != nil {
			return nil, err
		}
		p.Echo()
		p.Datagram()
		p.AdvertisedPrefix()
		again := slices.Clone(b)
		Repair(again)
		return again, nil
	},
		hex.EncodeToString(Echo{Src: ends[0][0], Dst: ends[0][1]}.Append(nil)),
		hex.EncodeToString(AppendAdvertisement(nil, ends[1][0], ends[1][1], 1500)))
}
