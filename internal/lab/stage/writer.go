package stage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/wire/record"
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
	item record.Item
	err  error
	at   time.Duration
}

// ask lets f use the client of a database node, and hands the answer to the conductor.
func (s *Stage) ask(db config.Host, f func(*database.Client, func(record.Item, error)), done func(reply)) {
	w := s.writers[db.Name]
	if w == nil {
		w = &writer{client: database.Client{From: s.ClientAddress(0), Database: *db.Addr}}
		w.process, _ = s.Driver.Start("writer", &w.client) // it opens nothing until it is used
		s.writers[db.Name] = w
	}
	w.process.Do(func(*node.Env) {
		f(&w.client, func(item record.Item, err error) {
			r := reply{item, err, s.Driver.Now()}
			s.Driver.After(0, func() { done(r) })
		})
	})
}

// Put writes an item through the database node.
func (s *Stage) Put(c record.Content, done func(Outcome)) { s.putAt(s.Config.Database(), c, done) }

func (s *Stage) writeOp(db config.Host, key record.Key) history.Op {
	return history.Op{Client: db.Name, Kind: history.Write, ID: key.Number, Name: key.Name, Start: s.Driver.Now()}
}

func (s *Stage) putAt(db config.Host, content record.Content, done func(Outcome)) {
	op := s.writeOp(db, content.Key)
	s.ask(db, func(c *database.Client, answer func(record.Item, error)) { c.Put(content, answer) }, func(r reply) {
		op.End = r.at
		s.finish(op, scheme.Item{Version: r.item.Version, Value: content.Data}, r.err)
		done(Outcome{Err: r.err, Version: r.item.Version})
	})
}

// Delete removes an item through the database node. If there was none, the error is [scheme.ErrNotFound].
func (s *Stage) Delete(key record.Key, done func(Outcome)) {
	s.deleteAt(s.Config.Database(), key, done)
}

func (s *Stage) deleteAt(db config.Host, key record.Key, done func(Outcome)) {
	op := s.writeOp(db, key)
	op.Deletes = true
	s.ask(db, func(c *database.Client, answer func(record.Item, error)) { c.Delete(key, answer) }, func(r reply) {
		op.End = r.at
		if !errors.Is(r.err, scheme.ErrNotFound) { // that has written nothing
			s.finish(op, scheme.Item{}, r.err)
		}
		done(Outcome{Err: r.err})
	})
}

// Fetch reads an item at the database node, past the caches.
func (s *Stage) Fetch(key record.Key, done func(Outcome)) { s.fetchAt(s.Config.Database(), key, done) }

func (s *Stage) fetchAt(db config.Host, key record.Key, done func(Outcome)) {
	s.ask(db, func(c *database.Client, answer func(record.Item, error)) { c.Get(key, answer) }, func(r reply) {
		if r.err != nil {
			done(Outcome{Err: r.err})
			return
		}
		content, err := record.Decode(r.item.ID, r.item.Value)
		done(Outcome{Err: err, Value: string(content.Data), ContentType: content.Type, Version: r.item.Version})
	})
}

// Page reads up to [record.MaxListed] entries from an ID on. Fewer than that are the last. It is for use from outside.
func (s *Stage) Page(ctx context.Context, from record.ID) ([]record.Entry, error) {
	return s.awaitEntries(ctx, func(done func([]record.Entry, error)) { s.pageAt(s.Config.Database(), from, done) })
}

func (s *Stage) awaitEntries(ctx context.Context, list func(done func([]record.Entry, error))) ([]record.Entry, error) {
	var listed []record.Entry
	o := s.Await(ctx, func(done func(Outcome)) {
		list(func(entries []record.Entry, err error) {
			listed = entries
			done(Outcome{Err: err})
		})
	})
	if o.Err != nil {
		return nil, o.Err
	}
	return listed, nil
}

func (s *Stage) pageAt(db config.Host, from record.ID, done func([]record.Entry, error)) {
	s.ask(db, func(c *database.Client, answer func(record.Item, error)) { c.List(from, answer) }, func(r reply) {
		entries, err := record.DecodeEntries(r.item.Value)
		done(entries, cmp.Or(r.err, err))
	})
}

// maxKeys is how many keys a whole listing may have.
const maxKeys = 4 << 20

// List returns the items whose keys begin with a prefix, in order. It is for use from outside.
func (s *Stage) List(ctx context.Context, prefix string) ([]record.Entry, error) {
	return s.awaitEntries(ctx, func(done func([]record.Entry, error)) { s.collect(s.Config.Database(), prefix, 0, nil, done) })
}

func (s *Stage) collect(db config.Host, prefix string, from record.ID, all []record.Entry, done func([]record.Entry, error)) {
	s.pageAt(db, from, func(page []record.Entry, err error) {
		for _, e := range page {
			if strings.HasPrefix(e.Key.Text(), prefix) {
				all = append(all, e)
			}
		}
		switch {
		case len(all) > maxKeys:
			done(nil, fmt.Errorf("more than %d keys: name a prefix", maxKeys))
		case len(page) == record.MaxListed:
			s.collect(db, prefix, page[len(page)-1].ID+1, all, done)
		default:
			slices.SortFunc(all, func(a, b record.Entry) int { return a.Key.Compare(b.Key) })
			done(all, err)
		}
	})
}

func (s *Stage) showKeys(db config.Host, done func(Outcome)) {
	s.collect(db, "", 0, nil, func(entries []record.Entry, err error) {
		var keys []string
		for _, e := range entries {
			keys = append(keys, e.Key.String())
		}
		done(Outcome{Err: err, Value: cmp.Or(strings.Join(keys, " "), none)})
	})
}
