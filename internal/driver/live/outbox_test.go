package live

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A datagram's first letter is its peer, and one with a "!" must keep its place.
func TestOnlyUnorderedDatagramsAreGroupedByPeerAndSize(t *testing.T) {
	for given, want := range map[string]string{
		"b1 a2.. a3 b4 a5..":    "a2.. a5.. a3 b1 b4",
		"b1! a2..! a3! a5..!":   "b1! a2..! a3! a5..!",
		"b1 a2 b3! a4 a5.. a6!": "a2 b1 b3! a5.. a4 a6!",
	} {
		var o outbox
		for text := range strings.FieldsSeq(given) {
			o.entries = append(o.entries, outEntry{
				to:    netip.AddrPortFrom(netip.IPv6Loopback(), uint16(text[0])),
				start: len(o.bytes), end: len(o.bytes) + len(text), isUnordered: !strings.HasSuffix(text, "!"),
			})
			o.bytes = append(o.bytes, text...)
		}
		o.group()
		var got []string
		for _, e := range o.entries {
			got = append(got, string(o.bytes[e.start:e.end]))
			require.EqualValues(t, o.bytes[e.start], e.to.Port())
		}
		require.Equal(t, want, strings.Join(got, " "))
		require.Equal(t, strings.Join(got, ""), string(o.bytes), "a run must be in one piece")
	}
}
