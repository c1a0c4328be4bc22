package vs

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

const (
	redialInterval = 250 * time.Millisecond
	// standbyInterval is how often a server that has been refused asks again, in case the other has gone.
	standbyInterval = time.Second
	// maxFetches bounds the calls to Fetch that wait for the database.
	maxFetches = 1 << 18
)

// A databaseLink is one connection to the database node. The scheme's servers live as long as it does.
// Once it has ended, their timers and callbacks fall silent.
type databaseLink struct {
	*VS
	conn dblink.Conn
	// names is nil until a name is used.
	numbers, names *space
	lookups        map[uint32]lookup
	lastLookup     uint32

	fetching map[record.ID]*fetch
	waiting  int
	held     map[record.ID]struct{}
	// heldBack counts the fetches that have an update waiting behind them.
	heldBack int
	refused  bool

	askedAt      node.Time // of the last Renew
	currentUntil node.Time
	grant        node.Timer // runs while a Renew is unanswered
	renewal      node.Timer
}

type fetch struct {
	done []func(scheme.Item, error)
	// updated is set if Updated came meanwhile. The server hears of it after the answer, which is of the old value.
	updated bool
}

func (v *VS) dial() {
	l := &databaseLink{VS: v, fetching: map[record.ID]*fetch{}, held: map[record.ID]struct{}{}, lookups: map[uint32]lookup{}}
	l.conn = dblink.Conn{Env: v.env, Ready: l.opened, Handle: l.handle, Lost: l.lost}
	l.conn.Stream = v.env.Dial(v.config.Addr, netip.AddrPortFrom(v.config.Database, dblink.Port), &l.conn)
}

func (l *databaseLink) opened() {
	l.conn.Send(&dblink.Message{Kind: dblink.Hello, Lease: l.config.Scheme.Lease, AllUpdates: l.config.Scheme.AllUpdates, Names: true})
	l.db = l
	l.numbers = l.newSpace(0)
	if !l.standby {
		l.env.Log.Info("connected to the database")
	}
}

func (l *databaseLink) lost(err error) {
	if l.db == l && !l.standby {
		l.env.Log.Info("lost the database", "error", err)
	}
	l.db = nil
	l.grant.Stop()
	l.renewal.Stop()
	pause := redialInterval
	if l.refused {
		pause = standbyInterval
	}
	l.env.After(pause, l.dial)
}

func (l *databaseLink) handleRefused(reason string) {
	if !l.standby {
		l.env.Log.Warn("refused by the database node, and waiting for its place", "reason", reason)
	}
	l.standby = true
	l.refused = true
	l.conn.Closed(errors.New(reason))
}

// renew asks for the lease on our copies, and goes on doing so while there are any.
func (l *databaseLink) renew() {
	if len(l.held) == 0 {
		return
	}
	l.env.Set(&l.renewal, dblink.RenewInterval, l.renew)
	if !l.grant.Running() {
		l.askedAt = l.env.Now()
		l.env.Set(&l.grant, dblink.Patience, func() { l.conn.Closed(errors.New("it does not answer")) })
		l.conn.Send(&dblink.Message{Kind: dblink.Renew})
	}
}

func (l *databaseLink) handle(m *dblink.Message) {
	f := l.fetching[m.ID]
	switch {
	case m.Kind == dblink.Grant && l.grant.Running():
		l.handleGrant()
	case m.Kind == dblink.Renew: // another server wants our place
		l.conn.Send(&dblink.Message{Kind: dblink.Grant})
	case m.Kind == dblink.Refused:
		l.handleRefused(string(m.Value))
	case m.Kind == dblink.Found, m.Kind == dblink.Failed && m.Number != 0: // a Fetch has no number
		l.handleFound(m)
	case m.Kind == dblink.Updated && f != nil:
		l.holdBack(f)
	case m.Kind == dblink.Updated:
		l.updated(m.ID)
	case m.Kind == dblink.Item && f != nil:
		item := m.Item
		item.Value = slices.Clone(item.Value)
		l.fetched(f, item, nil)
	case m.Kind == dblink.Failed && f != nil:
		l.fetched(f, record.Item{ID: m.ID}, scheme.ErrDatabase)
	default:
		l.env.Drop("unexpected database message")
	}
}

// handleGrant takes a lease, which vouches for our copies only together with every Updated that came before it.
func (l *databaseLink) handleGrant() {
	l.grant.Stop()
	l.standby = false
	if l.heldBack > 0 {
		l.renew() // its Grant follows the answers to those fetches
		return
	}
	l.currentUntil = l.askedAt.Add(cacheproto.Shorten(dblink.Lease))
}

func (l *databaseLink) holdBack(f *fetch) {
	if !f.updated {
		f.updated = true
		l.heldBack++
	}
}

func (l *databaseLink) updated(id record.ID) {
	l.spaceOf(id.IsNamed()).server.Updated(id.Number(), func() { l.conn.Tell(dblink.Ack, id) })
}

func (l *databaseLink) fetched(f *fetch, item record.Item, err error) {
	delete(l.fetching, item.ID)
	l.waiting -= len(f.done)
	for _, done := range f.done {
		done(item.InSpace(), err)
	}
	if !f.updated {
		return
	}
	l.heldBack--
	if next := l.fetching[item.ID]; next != nil {
		l.holdBack(next)
	} else {
		l.updated(item.ID)
	}
}

// Current implements [scheme.Network].
func (l *databaseLink) Current() bool { return l.db == l && l.env.Now() < l.currentUntil }

// Station implements [scheme.Network].
func (l *databaseLink) Station(imsi gsm.IMSI) netip.Addr {
	if m := l.terminals[imsi]; m != nil {
		return m.sgsn
	}
	return netip.Addr{}
}

// The methods of [scheme.Clock].

func (l *databaseLink) Now() node.Time       { return l.env.Now() }
func (l *databaseLink) Retry() time.Duration { return l.config.Retry }
func (l *databaseLink) Random() uint32       { return l.env.Rand.Uint32() }
func (l *databaseLink) Malformed(err error)  { l.env.Malformed(err) }

func (l *databaseLink) Set(t *node.Timer, d time.Duration, fire func()) {
	l.env.Set(t, d, func() {
		if l.db == l {
			fire()
		}
	})
}
