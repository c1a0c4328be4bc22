package gtp

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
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

func TestTheReplyCacheShrinksAsRepliesExpire(t *testing.T) {
	var c replyCache
	request := func(i int) Origin { return Origin{sequence: uint16(i), digest: uint64(i)} }
	for i := range 10_000 {
		c.add(request(i), node.Time(i))
	}
	c.expire(9_900)
	require.Nil(t, c.find(request(9_899)))
	for i := 9_900; i < 10_000; i++ {
		require.Equal(t, node.Time(i), c.find(request(i)).since)
	}
	require.LessOrEqual(t, len(c.ring), 400)
	require.LessOrEqual(t, len(c.pages), 5)
}

func TestAnEndpointFreesItsRepliesAfterTheirLifetime(t *testing.T) {
	e := &Endpoint{env: driver.Options{}.NewEnv("", 0, nil)}
	require.False(t, e.isDuplicate(new(Incoming), []byte("request")))
	e.env.Advance(e.env.Now().Add(replyLifetime))
	require.True(t, e.isDuplicate(new(Incoming), []byte("request")))
	e.env.Advance(e.env.Now().Add(replyLifetime / 2))
	require.Zero(t, e.replies)
}
