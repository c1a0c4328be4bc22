package network

import (
	"errors"
	"sync"
	"time"

	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
)

// What can happen to a database, done on purpose to one in memory.

// storeFaults is what all lives of all database nodes share.
type storeFaults struct {
	mu sync.Mutex // held during every call on the store's items
	// touches counts the changes that were made past the node. While there is none, a poll can spare its queries.
	touches int
	// stalled counts the commits that are under way without their node. As in PostgreSQL, they keep the lock.
	stalled  int
	backedUp bool
}

var errNotInMemory = errors.New("storage faults need a database in memory, as a scenario has")

// spoil lets f change the session of a database node.
func (n *Network) spoil(name string, f func(*faultySession)) error {
	m := n.running[name]
	if m == nil {
		return ErrDown
	}
	session, ok := m.session.(*faultySession)
	if !ok {
		return errNotInMemory
	}
	n.faults.mu.Lock()
	defer n.faults.mu.Unlock()
	f(session)
	return nil
}

// StallCommit makes a node's next write fail, and be committed all the same after a delay.
func (n *Network) StallCommit(name string, delay time.Duration) error {
	return n.spoil(name, func(f *faultySession) { f.stall = delay })
}

// LoseCommit makes a node's next write be committed, and its answer be lost.
func (n *Network) LoseCommit(name string) error {
	return n.spoil(name, func(f *faultySession) { f.loseCommit = true })
}

// LoseLog makes the next entries that a node takes from the log of changes be lost on their way.
func (n *Network) LoseLog(name string) error {
	return n.spoil(name, func(f *faultySession) { f.loseLog = true })
}

// Disconnect keeps a node from the database for a while, which frees its lock.
func (n *Network) Disconnect(name string, span time.Duration) error {
	return n.spoil(name, func(f *faultySession) {
		_ = f.disconnect()
		f.outages++
		n.Driver.After(span, func() {
			n.faults.mu.Lock()
			defer n.faults.mu.Unlock()
			f.outages--
		})
	})
}

// Backup copies the database.
func (n *Network) Backup() error {
	_, err := n.touch(func(s *store.Store) ([]record.Item, error) {
		n.faults.backedUp = true
		return nil, s.Backup()
	})
	return err
}

// Restore goes back to the last backup, and returns the items that this has changed.
func (n *Network) Restore() ([]record.Item, error) {
	return n.touch(func(s *store.Store) ([]record.Item, error) {
		if !n.faults.backedUp {
			return nil, errors.New("there is no backup: make one with `db backup`")
		}
		return s.Restore()
	})
}

// PutInSQL writes an item past the database node, and returns it.
func (n *Network) PutInSQL(c record.Content) ([]record.Item, error) {
	return n.touch(func(s *store.Store) ([]record.Item, error) {
		item := record.Item{ID: c.Key.ID(), Value: c.Encode()}
		err := s.PutInSQL(&item)
		return []record.Item{item}, err
	})
}

// touch changes the database past its nodes, which then poll it as they would an SQLite file.
func (n *Network) touch(change func(*store.Store) ([]record.Item, error)) ([]record.Item, error) {
	if !n.inMemory() {
		return nil, errNotInMemory
	}
	s, err := n.Store()
	if err != nil {
		return nil, err
	}
	n.faults.mu.Lock()
	defer n.faults.mu.Unlock()
	n.faults.touches++
	changed, err := change(s)
	if err != nil {
		return nil, err
	}
	for _, item := range changed {
		n.Journal.Commit(item, true)
	}
	n.Driver.After(store.PollInterval, n.pollAll)
	return changed, nil
}

func (n *Network) pollAll() {
	for _, m := range n.lives {
		if db, ok := m.Node.(*database.Database); ok {
			m.Do(func(*node.Env) { db.Poll() })
		}
	}
}
