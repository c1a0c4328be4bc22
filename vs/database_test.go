package vs

import (
	"io"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A witness is a scheme's server that notes what it is told, on a rig where the test plays the database node.
type witness struct {
	scheme.Server
	*testkit.Rig
	net    scheme.Network
	events []string
}

func newWitness(t *testing.T) *witness {
	t.Helper()
	w := new(witness)
	w.Rig = testkit.NewRig(t, New(Config{
		Addr: netip.MustParseAddr("127.0.0.4"),
		Scheme: scheme.Scheme{NewServer: func(net scheme.Network) scheme.Server {
			w.net = net
			return w
		}},
	}))
	w.Dialled[0].Opened()
	return w
}

func (w *witness) Updated(scheme.ID, func()) { w.events = append(w.events, "updated") }

func (w *witness) fetch() {
	w.net.Fetch(7, func(scheme.Item, error) { w.events = append(w.events, "fetched") })
}

func (w *witness) hear(kind dblink.Kind) {
	w.Dialled[0].Received((&dblink.Message{Kind: kind, Item: record.Item{ID: 7}}).Append(nil))
}

func TestTheDatabasesLeaseCountsFromTheRenewAndAllowsForDrift(t *testing.T) {
	w := newWitness(t)
	w.fetch()
	w.Wait(900 * time.Millisecond)
	require.False(t, w.net.Current())
	w.hear(dblink.Grant)
	w.Wait(2009 * time.Millisecond)
	require.True(t, w.net.Current())
	w.Wait(time.Millisecond)
	require.False(t, w.net.Current())
}

func TestAnUpdateWaitsBehindAFetchAndSoDoesTheGrantAfterIt(t *testing.T) {
	w := newWitness(t)
	w.fetch()
	w.hear(dblink.Updated)
	w.hear(dblink.Grant)
	require.Empty(t, w.events)
	require.False(t, w.net.Current(), "the server has yet to hear of the update")
	w.hear(dblink.Item)
	require.Equal(t, []string{"fetched", "updated"}, w.events)
	w.hear(dblink.Grant)
	require.True(t, w.net.Current())
}

func TestAServerFallsSilentWithItsConnection(t *testing.T) {
	w := newWitness(t)
	w.fetch()
	w.hear(dblink.Grant)
	w.net.Set(new(node.Timer), time.Millisecond, func() { t.Error("a timer of the old server has fired") })
	w.Dialled[0].Closed(io.EOF)
	require.False(t, w.net.Current())
	w.Wait(redialInterval)
	require.Len(t, w.Dialled, 2)
}
