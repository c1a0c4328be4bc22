package replay

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/pcap"
)

// liveNetwork runs some nodes on real sockets, in a part of loopback of their own.
func liveNetwork(t *testing.T, part byte, nodes ...string) *config.Network {
	t.Helper()
	c := config.Default()
	require.NoError(t, c.Check())
	for _, h := range c.Hosts() {
		addr := h.Addr.As4()
		addr[1] = part
		*h.Addr = netip.AddrFrom4(addr)
	}
	d := live.New(driver.Options{})
	n, err := network.New(network.Options{Config: &c, Driver: d, Subscribers: network.TestSubscribers})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, n.Close()) })
	require.NoError(t, d.Await(t.Context(), func(done func()) {
		err = n.Start(nodes...)
		done()
	}))
	require.NoError(t, err)
	return &c
}

func TestALiveGGSNGetsPacketsOnlyForTheGateway(t *testing.T) {
	var own bytes.Buffer
	w := pcap.NewWriter(&own)
	o := Options{Against: []netip.Addr{liveNetwork(t, 251, "ggsn").GGSN}, Gateway: netip.MustParseAddr("10.45.7.7")}
	o.Tap = w
	routed := testkit.Fragment(simulate.UDP("10.1.1.1:5000", "203.0.113.9:5001", nil), 0, 8)
	copy(routed[20:], []byte{131, 3, 4, 0})
	result := agree(t, testkit.RawCapture(append(userTraffic(), simulate.Tunnelled("192.0.2.1", "192.0.2.2", 21, routed))...), o)
	require.Equal(t, 5, result.Sent)
	require.Equal(t, 3, result.Reasons["the GGSN has refused its context on the APN internet: Unknown PDP address or PDP type (220)"])
	require.NoError(t, w.Flush())
	r, err := pcap.NewReader(&own)
	require.NoError(t, err)
	sent := 0
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		require.True(t, p.Dst.Addr().IsLoopback())
		var m gtp.Message
		if m.Decode(p.Data) == nil && m.Type == gtp.GPDU {
			_, dst := inet.Addresses(m.Payload)
			require.Equal(t, o.Gateway, dst)
			sent++
		}
	}
	require.Equal(t, 5, sent)
}

func TestLiveSGSNsReplayAMoveFromAnyFrame(t *testing.T) {
	whole := testkit.Contents(t, testkit.Data("golden/roaming.pcap"))
	n := liveNetwork(t, 252, "hlr", "ggsn", "sgsn")
	for _, first := range []int{1, 86, 98, 125} {
		for _, against := range [][]netip.Addr{n.SGSNs[:1], n.SGSNs} {
			o := Options{Against: against}
			o.Seed = uint64(first + len(against))
			require.NotContains(t, agree(t, from(t, whole, first), o).String(), "checked little")
		}
	}
}

func TestTheGGSNIsPlayedTowardsLiveSGSNs(t *testing.T) {
	n := liveNetwork(t, 253, "hlr", "sgsn")
	o := Options{Side: GGSN, Against: n.SGSNs}
	for name, compared := range map[string]int{"golden/roaming.pcap": 7, "captures/sgsnemu-ping.pcap": 8} {
		o.Seed++
		require.Equal(t, compared, agree(t, testkit.Contents(t, testkit.Data(name)), o).Compared)
	}
}

func TestASubscriberThatTheLiveHLRLacksIsOneDifference(t *testing.T) {
	capture := simulate.Capture(t, `
network: {subscribers: {imsi: 001019000000001, count: 1}}
terminals: [{name: a, imsi: 001019000000001}]
steps: [a attach, a ping 10.45.0.1, a detach]`)
	result, err := play(t, capture, Options{Against: liveNetwork(t, 254, "hlr", "ggsn", "sgsn").SGSNs})
	require.NoError(t, err)
	for _, d := range result.Differences {
		require.Equal(t, "Attach Accept", d.Message)
	}
	require.Positive(t, result.Reasons[string(turnedAway)])
}
