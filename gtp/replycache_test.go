package gtp

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheReplyCacheKeepsJustTheNewest(t *testing.T) {
	var c replyCache
	request := func(i int) Origin { // five senders in turn
		return Origin{From: netip.AddrPortFrom(netip.IPv6Loopback(), uint16(i%5)), sequence: uint16(i / 5), digest: uint64(i)}
	}
	const total = 2*maxReplies + 7
	for i := range total {
		c.add(request(i), 0)
	}
	for i := range total {
		if kept := i >= total-maxReplies; (c.find(request(i)) != nil) != kept {
			t.Fatalf("request %d: should be kept: %v", i, kept)
		}
	}
	require.LessOrEqual(t, len(c.pages), maxReplies/pageSize+2*5)

	first, again := request(total-1), request(total-1)
	again.digest++
	require.Nil(t, c.find(again), "a used number with other bytes is a new request")
	c.add(again, 0)
	require.NotNil(t, c.find(again))
	require.Nil(t, c.find(first))
}
