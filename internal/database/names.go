package database

import (
	"cmp"

	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
)

// find is [Store.Find] while there is no doubt.
func (d *Database) find(name string) (id record.ID, exists bool, err error) {
	if d.doubt.cause != nil {
		return 0, false, d.doubt.cause
	}
	if id, exists, err = d.config.Store.Find(name); err != nil {
		d.distrust(err)
	}
	return id, exists, err
}

// identify returns the ID that a Fetch means. That of a name which has none is one that no item has.
func (d *Database) identify(m *dblink.Message) (record.ID, error) {
	if m.ID != record.Unnumbered || len(m.Value) == 0 {
		return m.ID, nil
	}
	content, err := record.Decode(m.ID, m.Value)
	if err != nil {
		return 0, err
	}
	id, _, err := d.find(content.Key.Name)
	return cmp.Or(id, record.Unnumbered), err
}

// lookUp reads the database each time, so that "no such item" is never older than the question.
func (d *Database) lookUp(c *dblink.Conn, m *dblink.Message) {
	var id record.ID
	var exists bool
	key, err := record.ParseKey(string(m.Value))
	if err == nil {
		id, exists, err = d.find(key.Name)
	}
	if err != nil {
		d.fail(c, m.Number, m.ID, err)
		return
	}
	if !exists {
		id = 0
	}
	d.env.Count("read", "of a name")
	c.Send(&dblink.Message{Kind: dblink.Found, Number: m.Number, Item: record.Item{ID: id}})
}

func (d *Database) list(c *dblink.Conn, m *dblink.Message) {
	if d.doubt.cause != nil {
		d.fail(c, m.Number, m.ID, d.doubt.cause)
		return
	}
	entries, err := d.config.Store.List(m.ID)
	if err != nil {
		d.distrust(err)
		d.fail(c, m.Number, m.ID, err)
		return
	}
	c.Send(&dblink.Message{Kind: dblink.Found, Number: m.Number, Item: record.Item{ID: m.ID, Value: record.AppendEntries(nil, entries)}})
}

// numberWrites gives the writes to names their IDs, in the order in which they came. Like any write they wait out a doubt and a fence.
// A name that is only deleted gets none.
func (d *Database) numberWrites() {
	waiting := d.writes[record.Unnumbered]
	for len(waiting.puts) > 0 && d.checked() && !d.fenced(record.Unnumbered) {
		p := d.dequeue(waiting)
		name := record.NameIn(p.value)
		id, _, err := d.find(name)
		if err == nil && id == 0 && !p.deletes {
			if id, err = d.config.Store.Reserve(name); err != nil {
				d.distrust(err)
			}
		}
		switch {
		case err != nil:
			d.fail(p.conn, p.number, record.Unnumbered, err)
		case id == 0:
			p.conn.Send(&dblink.Message{Kind: dblink.Written, Number: p.number, Item: record.Item{ID: record.Unnumbered}})
		default:
			d.enqueue(id, p)
		}
	}
	if len(waiting.puts) == 0 {
		delete(d.writes, record.Unnumbered)
	}
}
