package database

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/dblink"
	"github.com/plmn/plmn/scheme"
)

const (
	// maxQueued bounds the memory of writes that wait. Each counts with its value and putOverhead.
	maxQueued   = 256 << 20
	putOverhead = 256
	// pollRetry is how soon the log of changes is read again after a failure.
	pollRetry = time.Second
)

// A write is what waits to happen to one item. It has no puts if the change was made directly in SQL.
type write struct {
	puts      []put
	announced bool // Updated has gone to the server
}

type put struct {
	conn   *dblink.Conn
	number uint32
	value  []byte
}

func (d *Database) put(c *dblink.Conn, m *dblink.Message) {
	switch {
	case len(m.Value) > scheme.MaxValue:
		d.fail(c, m.Number, m.ID, fmt.Errorf("a value of %d bytes: the limit is %d", len(m.Value), scheme.MaxValue))
	case d.queued+len(m.Value) > maxQueued:
		d.fail(c, m.Number, m.ID, errors.New("too many writes are waiting"))
	default:
		d.queued += len(m.Value) + putOverhead
		w := d.writeOf(m.ID)
		w.puts = append(w.puts, put{c, m.Number, slices.Clone(m.Value)})
		d.advance(m.ID)
	}
}

func (d *Database) writeOf(id scheme.ID) *write {
	if d.writes[id] == nil {
		d.writes[id] = new(write)
	}
	return d.writes[id]
}

// advance takes a write as far as it can go. Fences come first and the server second, so that
// nothing lies between the server's Ack and the commit, and no fetch can slip in there.
func (d *Database) advance(id scheme.ID) {
	w, s := d.writes[id], d.server
	switch {
	case w.announced:
	case len(w.puts) > 0 && d.fenced(id):
	case s != nil && s.wants(id):
		w.announced = true
		s.conn.Tell(dblink.Updated, id)
	default:
		d.commit(id, w)
	}
}

func (s *server) wants(id scheme.ID) bool {
	_, held := s.held[id]
	return held || s.all
}

func (d *Database) acknowledged(id scheme.ID) {
	w := d.writes[id]
	if w == nil || !w.announced {
		d.env.Drop("unexpected database message")
		return
	}
	delete(d.server.held, id)
	if w.announced = false; len(w.puts) == 0 || !d.fenced(id) { // a put may have joined a direct change
		d.commit(id, w)
	}
}

// commit makes all the puts that have gathered, in their order.
func (d *Database) commit(id scheme.ID, w *write) {
	delete(d.writes, id)
	for _, p := range w.puts {
		d.queued -= len(p.value) + putOverhead
		version, err := d.config.Store.Put(id, p.value)
		if err != nil {
			d.fail(p.conn, p.number, id, err)
			continue
		}
		d.env.Count("write", "committed")
		p.conn.Send(&dblink.Message{Kind: dblink.Written, Number: p.number, Item: scheme.Item{ID: id, Version: version, Origin: d.origin}})
	}
}

// Changed makes the node read the log of changes, and recall the copies that a write made
// directly in SQL has outdated. Whoever watches the store calls it.
func (d *Database) Changed() {
	changes, err := d.config.Store.TakeChanges()
	if err != nil {
		d.env.Log.Error("cannot read the log of changes", "error", err)
		d.env.Set(&d.poll, pollRetry, d.Changed)
		return
	}
	if len(changes) > 0 { // there may be more, but other work gets its turn first
		d.env.Set(&d.poll, time.Millisecond, d.Changed)
	}
	for _, change := range changes {
		if d.server == nil {
			break
		}
		if version, held := d.server.held[change.ID]; held && version != change.Version {
			d.env.Count("write", "made in SQL")
			d.writeOf(change.ID)
			d.advance(change.ID)
		}
	}
}
