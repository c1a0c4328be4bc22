package stage

import (
	"time"

	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A writer is the stage's client of one database node.
type writer struct {
	client  database.Client
	process driver.Process
}

// A reply is a database node's answer, and when it came.
type reply struct {
	item scheme.Item
	err  error
	at   time.Duration
}

// ask lets f use the client of a database node, and hands the answer to the conductor.
func (s *Stage) ask(db config.Host, f func(*database.Client, func(scheme.Item, error)), done func(reply)) {
	w := s.writers[db.Name]
	if w == nil {
		w = &writer{client: database.Client{From: s.ClientAddress(0), Database: *db.Addr}}
		w.process, _ = s.Driver.Start("writer", &w.client) // it opens nothing until it is used
		s.writers[db.Name] = w
	}
	w.process.Do(func(*node.Env) {
		f(&w.client, func(item scheme.Item, err error) {
			r := reply{item, err, s.Driver.Now()}
			s.Driver.After(0, func() { done(r) })
		})
	})
}

// Put writes an item through the database node.
func (s *Stage) Put(id scheme.ID, value []byte, done func(Outcome)) {
	s.putAt(s.Config.Database(), id, value, done)
}

func (s *Stage) putAt(db config.Host, id scheme.ID, value []byte, done func(Outcome)) {
	op := history.Op{Client: db.Name, Kind: history.Write, ID: id, Start: s.Driver.Now()}
	s.ask(db, func(c *database.Client, answer func(scheme.Item, error)) { c.Put(id, value, answer) }, func(r reply) {
		op.End = r.at
		r.item.Value = value
		s.finish(op, r.item, r.err)
		done(Outcome{Err: r.err, Version: r.item.Version})
	})
}

// Fetch reads an item at the database node, past the caches.
func (s *Stage) Fetch(id scheme.ID, done func(Outcome)) { s.fetchAt(s.Config.Database(), id, done) }

func (s *Stage) fetchAt(db config.Host, id scheme.ID, done func(Outcome)) {
	s.ask(db, func(c *database.Client, answer func(scheme.Item, error)) { c.Get(id, answer) }, func(r reply) {
		done(Outcome{Err: r.err, Value: string(r.item.Value), Version: r.item.Version})
	})
}
