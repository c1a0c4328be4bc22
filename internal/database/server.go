package database

import (
	"errors"
	"time"

	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
)

// A server is the validation server, which holds copies under a lease.
type server struct {
	conn  *dblink.Conn
	all   bool // wants every update
	names bool // knows the IDs of names
	// held has each item that it has fetched since it last acknowledged a change, as it first got it.
	held  map[record.ID]loan
	audit audit

	horizon  time.Duration
	renewing bool      // it waits for a Grant
	safeAt   node.Time // when the last copy under its lease runs out
	expiry   node.Timer

	// challenge runs while it has yet to show that it is alive, and provenUntil is how long its answer counts.
	challenge   node.Timer
	provenUntil node.Time
	warned      bool // of a second server
}

// wants reports whether the server must be told before an item changes.
func (s *server) wants(id record.ID) bool { return s.holds(id) || s.all && (s.names || !id.IsNamed()) }

// A loan names the value that a server has got. That of an item which does not exist is zero.
type loan struct {
	version uint64
	origin  uint32
}

func loanOf(item record.Item) loan { return loan{item.Version, item.Origin} }

// Horizon returns how long after a Grant a copy can still be read: for the server's lease, and
// then for one that it has granted a terminal at the last moment.
func Horizon(terminalLease time.Duration) time.Duration {
	const drift = 3 // percent, between the server's clock and ours
	return dblink.Lease + terminalLease*(100+drift)/100
}

var errSecondServer = errors.New("the database node has a validation server already, and takes only one")

// greet takes a validation server, unless there is one. That may be dead without our knowing, so it
// is challenged, and loses its place if it does not answer. The newcomer goes on trying.
func (d *Database) greet(c *dblink.Conn, m *dblink.Message) {
	s := d.server
	switch {
	case s == nil:
		d.server = &server{conn: c, all: m.AllUpdates, names: m.Names, horizon: Horizon(m.Lease), held: map[record.ID]loan{}}
		return
	case d.env.Now() < s.provenUntil:
		d.refuse(c)
	case !s.challenge.Running():
		d.env.Set(&s.challenge, dblink.Lease, func() { s.conn.Closed(errors.New("it does not answer, and another has come")) })
		s.conn.Send(&dblink.Message{Kind: dblink.Renew})
	}
	c.Closed(errSecondServer)
}

func (d *Database) refuse(c *dblink.Conn) {
	d.env.Count("validation server", "refused")
	if !d.server.warned {
		d.server.warned = true
		d.env.Log.Warn("refused a second validation server")
	}
	c.Send(&dblink.Message{Kind: dblink.Refused, Item: record.Item{Value: []byte(errSecondServer.Error())}})
}

func (s *server) heard(now node.Time) {
	if s.challenge.Running() {
		s.challenge.Stop()
		s.provenUntil = now.Add(dblink.Lease)
	}
}

// grant answers the server's Renew, but only while we can vouch for all that it holds. So whatever
// is wrong with the store, the caches fall silent within a horizon.
func (d *Database) grant() {
	s := d.server
	if s == nil || !s.renewing || d.doubt.cause != nil || s.audit.urgent() {
		return
	}
	s.renewing = false
	d.extendLease()
	s.conn.Send(&dblink.Message{Kind: dblink.Grant})
}

func (d *Database) extendLease() {
	s := d.server
	s.safeAt = d.env.Now().Add(s.horizon)
	d.env.Set(&s.expiry, s.horizon, func() {
		if len(s.held) > 0 {
			s.conn.Closed(errors.New("its lease has run out"))
		}
	})
}

// lend notes that the server gets a copy. Before the first one, it stores how long a successor must wait.
func (d *Database) lend(item record.Item) error {
	s := d.server
	if s.horizon > d.horizon {
		if err := d.setHorizon(s.horizon); err != nil {
			return err
		}
	}
	d.hasLentNames = d.hasLentNames || item.ID.IsNamed()
	if earlier, held := s.held[item.ID]; !held {
		s.held[item.ID] = loanOf(item)
	} else if earlier != loanOf(item) {
		d.recall(item.ID)
	}
	if !s.expiry.Running() {
		d.extendLease()
	}
	return nil
}

func (d *Database) loseServer() {
	s := d.server
	d.server = nil
	s.expiry.Stop()
	s.challenge.Stop()
	s.audit.timer.Stop()
	if left := s.safeAt.Sub(d.env.Now()); left > 0 && len(s.held) > 0 {
		d.raise(&fence{items: s.held}, left)
	}
	for _, w := range d.writes {
		w.announced = false
	}
	d.advanceAll()
}
