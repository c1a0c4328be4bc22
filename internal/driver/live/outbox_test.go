package live

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyAnOutboxThatMayIsGroupedByPeerAndSize(t *testing.T) {
	given := []string{"b1", "a2..", "a3", "b4", "a5.."}
	for mayReorder, want := range map[bool][]string{false: given, true: {"a2..", "a5..", "a3", "b1", "b4"}} {
		o := outbox{mayReorder: mayReorder}
		for _, text := range given {
			peer := netip.AddrPortFrom(netip.IPv6Loopback(), uint16(text[0]))
			o.entries = append(o.entries, outEntry{peer, len(o.bytes), len(o.bytes) + len(text)})
			o.bytes = append(o.bytes, text...)
		}
		o.group()
		var got []string
		for _, e := range o.entries {
			got = append(got, string(o.bytes[e.start:e.end]))
			require.EqualValues(t, o.bytes[e.start], e.to.Port())
		}
		require.Equal(t, want, got)
	}
}
