package pco

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
)

var settings = Settings{
	DNS:   []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")},
	MTU:   1400,
	PLMN:  gsm.PLMN{0x00, 0xf1, 0x10},
	Cache: netip.MustParseAddr("10.45.0.1"),
}

func TestATerminalLearnsWhatItAsksFor(t *testing.T) {
	require.Equal(t, settings, Decode(settings.Answer(Request(settings.PLMN, gsm.IPv4v6))))
	require.Equal(t, Settings{DNS: settings.DNS[1:]}, Decode(settings.Answer(Request(settings.PLMN, gsm.IPv6))))
	require.Nil(t, settings.Answer(testkit.Hex("80 0005 00")))
}

func TestIPCPGetsANakWithTheServers(t *testing.T) {
	request := testkit.Hex("80 8021 10 01070010 8106 00000000 8306 00000000")
	require.Equal(t, testkit.Hex("80 8021 10 03070010 8106 c0000201 8306 c0000201"), settings.Answer(request))
}

func TestALoginNeedsAKnownUserAndTheirPassword(t *testing.T) {
	passwords := map[string]string{"staff": "secret"}
	start := []byte{0x80}
	require.True(t, LogsIn(testkit.Hex("80 c023 11 01000011 05 7374616666 06 736563726574"), passwords))
	require.True(t, LogsIn(AppendCHAP(start, "staff", "secret", []byte("challenge")), passwords))
	require.False(t, LogsIn(AppendPAP(start, "staff", "wrong"), passwords))
	require.False(t, LogsIn(AppendPAP(start, "nobody", ""), passwords))
	require.False(t, LogsIn(AppendCHAP(start, "nobody", "", []byte("challenge")), passwords))
	require.False(t, LogsIn(start, passwords))
}

func FuzzOptions(f *testing.F) {
	f.Add(AppendPAP([]byte{0x80}, "a", "b"))
	f.Add(AppendCHAP([]byte{0x80}, "a", "b", []byte("challenge")))
	f.Add(Request(settings.PLMN, gsm.IPv4v6))
	f.Add(testkit.Hex("80" + strings.Repeat("0003 00", 80)))
	f.Fuzz(func(t *testing.T, b []byte) {
		Decode(b)
		require.False(t, LogsIn(b, nil))
		require.LessOrEqual(t, len(RefuseLogin(b)), maxSize)
		require.LessOrEqual(t, len(settings.Answer(b)), maxSize)
	})
}
