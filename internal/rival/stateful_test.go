package rival

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/scheme"
)

// A stationLog is a network that notes what is sent.
type stationLog struct {
	scheme.Network
	station netip.Addr
	last    *message
}

func (n *stationLog) Send(_ gsm.IMSI, b []byte)   { n.last, _ = decode(b) }
func (n *stationLog) Station(gsm.IMSI) netip.Addr { return n.station }
func (*stationLog) Random() uint32                { return 1 }
func (*stationLog) Forget(scheme.ID)              {}

func (*stationLog) Fetch(id scheme.ID, done func(scheme.Item, error)) {
	done(scheme.Item{ID: id, Version: 1}, nil)
}

// The scenarios in testdata show the terminal's side of the same example.
func TestTheAgentsTimelineAndMigration(t *testing.T) {
	const a, b, c, d, other = 1, 2, 3, 4, 9
	net := &stationLog{station: netip.MustParseAddr("127.0.1.1")}
	s := Agent().NewServer(net)
	var number uint32
	say := func(kind cacheproto.Kind, time uint64, id scheme.ID, list ...scheme.ID) string {
		number++
		s.Receive(gsm.IMSI{}, (&message{kind: kind, flags: timed | named, number: number, epoch: 1, time: time, id: id, ids: list}).bytes())
		return fmt.Sprint(net.last.ids, net.last.has(wantList))
	}
	update := func(id scheme.ID) { s.Updated(id, func() {}) }
	for _, id := range []scheme.ID{a, b, c} {
		say(cacheproto.Fetch, 0, id)
	}
	update(c)
	require.Equal(t, "[] false", say(cacheproto.Fetch, net.last.time, d), "(C, t1, true) is gone")
	t2 := net.last.time
	update(b)
	update(a)
	update(other)
	require.Equal(t, "[1 2] false", say(cacheproto.Probe, t2, 0))

	net.station = net.station.Next()
	require.Equal(t, "[1 2] true", say(cacheproto.Probe, t2, 0), "the new agent has the invalidations from t2 on, and asks for the list")
	require.Equal(t, "[] false", say(cacheproto.Holdings, net.last.time, 0, d))
	update(other)
	update(d)
	require.Equal(t, []scheme.ID{d}, net.last.ids)
}
