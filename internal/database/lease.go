package database

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/dblink"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A server is the validation server, which holds copies under a lease.
type server struct {
	conn *dblink.Conn
	all  bool // wants every update
	// horizon is how long after a Grant a copy can still be read: the server's lease, and then one
	// that it grants a terminal at the last moment.
	horizon time.Duration
	safeAt  node.Time
	expiry  node.Timer
	// held has the oldest version of each item that it has fetched since it last acknowledged a change.
	held map[scheme.ID]uint64
}

// A fence holds up writes until copies that nobody can recall have run out.
type fence struct {
	everything bool
	items      map[scheme.ID]uint64
}

func (d *Database) greet(c *dblink.Conn, m *dblink.Message) {
	if d.server != nil {
		d.server.conn.Closed(errors.New("another validation server has connected"))
	}
	const drift = 3 // percent, between the server's clock and ours
	d.server = &server{conn: c, all: m.AllUpdates, horizon: dblink.Lease + m.Lease*(100+drift)/100, held: map[scheme.ID]uint64{}}
}

func (d *Database) renew() {
	s := d.server
	s.safeAt = d.env.Now().Add(s.horizon)
	d.env.Set(&s.expiry, s.horizon, func() {
		if len(s.held) > 0 {
			s.conn.Closed(errors.New("its lease has run out"))
		}
	})
}

// lend notes that the server gets a copy. Before the first one, it stores how long a successor must wait.
func (d *Database) lend(item scheme.Item) error {
	s := d.server
	if s.horizon > d.horizon {
		if err := d.config.Store.SetHorizon(s.horizon); err != nil {
			return err
		}
		d.horizon = s.horizon
	}
	if _, ok := s.held[item.ID]; !ok {
		s.held[item.ID] = item.Version
	}
	if !s.expiry.Running() {
		d.renew()
	}
	return nil
}

func (d *Database) loseServer() {
	s := d.server
	d.server = nil
	s.expiry.Stop()
	if left := s.safeAt.Sub(d.env.Now()); left > 0 && len(s.held) > 0 {
		d.raise(&fence{items: s.held}, left)
	}
	for _, w := range d.writes {
		w.announced = false
	}
	d.advanceAll()
}

func (d *Database) raise(f *fence, lifetime time.Duration) {
	d.fences = append(d.fences, f)
	d.env.After(lifetime, func() {
		d.fences = slices.DeleteFunc(d.fences, func(g *fence) bool { return g == f })
		d.lowerHorizon()
		d.advanceAll()
	})
}

// lowerHorizon spares the next start a wait that nothing calls for any more.
func (d *Database) lowerHorizon() {
	var needed time.Duration
	if d.server != nil && len(d.server.held) > 0 {
		needed = d.server.horizon
	}
	if len(d.fences) == 0 && needed < d.horizon && d.config.Store.SetHorizon(needed) == nil {
		d.horizon = needed
	}
}

func (d *Database) fenced(id scheme.ID) bool {
	return slices.ContainsFunc(d.fences, func(f *fence) bool {
		_, held := f.items[id]
		return held || f.everything
	})
}

func (d *Database) advanceAll() {
	for _, id := range slices.Sorted(maps.Keys(d.writes)) {
		d.advance(id)
	}
}
