package database

import (
	"errors"
	"maps"
	"slices"

	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
)

const (
	// maxQueued bounds the memory of writes that wait. Each counts with its value and putOverhead.
	maxQueued   = 256 << 20
	putOverhead = 256
)

// A write is what waits to happen to one item. It has no puts if the change was made directly in SQL.
type write struct {
	puts      []put
	announced bool // Updated has gone to the server
}

// A put is one write or deletion.
type put struct {
	conn    *dblink.Conn
	number  uint32
	value   []byte
	deletes bool
}

func (d *Database) put(c *dblink.Conn, m *dblink.Message) {
	content, err := validate(m.ID, m.Value)
	if err == nil && d.queued+len(m.Value) > maxQueued {
		err = errors.New("too many writes are waiting")
	}
	if err != nil {
		d.fail(c, m.Number, m.ID, err)
		return
	}
	d.enqueue(content.Key.ID(), put{c, m.Number, slices.Clone(m.Value), m.Kind == dblink.Delete})
}

func (d *Database) enqueue(id record.ID, p put) {
	d.queued += len(p.value) + putOverhead
	w := d.writeOf(id)
	w.puts = append(w.puts, p)
	d.advance(id)
}

func (d *Database) writeOf(id record.ID) *write {
	if d.writes[id] == nil {
		d.writes[id] = new(write)
	}
	return d.writes[id]
}

// advance takes a write as far as it can go. Fences come first and the server second, so that
// nothing lies between the server's Ack and the commit, and no fetch can slip in there.
func (d *Database) advance(id record.ID) {
	w, s := d.writes[id], d.server
	switch {
	case w == nil || w.announced:
	case len(w.puts) == 0:
		delete(d.writes, id)
	case d.doubt.cause != nil || d.fenced(id):
	case id == record.Unnumbered:
		d.numberWrites()
	case s != nil && s.wants(id):
		d.announce(id, w)
	default:
		d.commit(id, w)
	}
}

func (d *Database) advanceAll() {
	for _, id := range slices.Sorted(maps.Keys(d.writes)) {
		d.advance(id)
	}
}

func (d *Database) announce(id record.ID, w *write) {
	w.announced = true
	d.server.conn.Tell(dblink.Updated, id)
}

// recall takes back the copies of an item that has changed already. No fence holds that up.
func (d *Database) recall(id record.ID) {
	if w := d.writeOf(id); !w.announced {
		d.env.Count("write", "made in SQL")
		d.announce(id, w)
	}
}

func (d *Database) acknowledged(id record.ID) {
	w := d.writes[id]
	if w == nil || !w.announced {
		d.env.Drop("unexpected database message")
		return
	}
	delete(d.server.held, id)
	w.announced = false
	d.commit(id, w)
}

// commit makes the puts that have gathered, in their order. Those that meet a doubt or a fence stay, and start again after it.
func (d *Database) commit(id record.ID, w *write) {
	for len(w.puts) > 0 && d.checked() && !d.fenced(id) {
		p := d.dequeue(w)
		version, err := d.store(id, p)
		if err != nil {
			d.distrust(err)
			d.fail(p.conn, p.number, id, err)
			continue
		}
		d.env.Count("write", "committed")
		written := withOrigin(record.Item{ID: id, Version: version, Value: p.value})
		written.Value = nil
		p.conn.Send(&dblink.Message{Kind: dblink.Written, Number: p.number, Item: written})
	}
	if len(w.puts) == 0 {
		delete(d.writes, id)
	}
}

// store returns the version of a put. That of a deletion is 1, or 0 if there was no such item.
func (d *Database) store(id record.ID, p put) (uint64, error) {
	if !p.deletes {
		return d.config.Store.Put(id, p.value)
	}
	existed, err := d.config.Store.Delete(id, p.value)
	if existed {
		return 1, err
	}
	return 0, err
}

func (d *Database) dequeue(w *write) put {
	p := w.puts[0]
	w.puts = w.puts[1:]
	d.queued -= len(p.value) + putOverhead
	return p
}

func (d *Database) failWrites(err error) {
	for _, id := range slices.Sorted(maps.Keys(d.writes)) {
		for w := d.writes[id]; len(w.puts) > 0; {
			p := d.dequeue(w)
			d.fail(p.conn, p.number, id, err)
		}
		d.advance(id)
	}
}
