package network

import (
	"errors"
	"sync"
	"time"

	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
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

// A faultySession is a connection that breaks on request.
type faultySession struct {
	session *store.Session
	network *Network

	checked, taken int // the touches that the last Check and TakeChanges have seen
	broken         bool
	outages        int
	// What the next call of its kind meets:
	stall               time.Duration
	loseCommit, loseLog bool
}

var errBroken = errors.New("the connection to the database broke")

// call makes a call unless the connection is broken.
func (f *faultySession) call(do func() error) error {
	f.network.faults.mu.Lock()
	defer f.network.faults.mu.Unlock()
	if f.broken {
		return errBroken
	}
	return do()
}

func (f *faultySession) disconnect() error {
	f.broken = true
	f.session.Release()
	return errBroken
}

func (f *faultySession) Claim() (wait time.Duration, err error) {
	shared := &f.network.faults
	shared.mu.Lock()
	defer shared.mu.Unlock()
	switch {
	case f.outages > 0:
		return 0, errBroken
	case shared.stalled > 0:
		return 0, errors.New("an earlier commit is still under way")
	}
	f.broken = false
	return f.session.Claim()
}

func (f *faultySession) Check() error {
	return f.call(func() error {
		if f.checked == f.network.faults.touches {
			return nil
		}
		f.checked = f.network.faults.touches
		return f.session.Check()
	})
}

func (f *faultySession) Read(ids []scheme.ID, visit func(scheme.Item)) error {
	return f.call(func() error { return f.session.Read(ids, visit) })
}

func (f *faultySession) Put(id scheme.ID, value []byte) (version uint64, err error) {
	err = f.call(func() error {
		if f.stall > 0 {
			f.network.commitLater(scheme.Item{ID: id, Value: value}, f.stall)
			f.stall = 0
			return f.disconnect()
		}
		if version, err = f.session.Put(id, value); err != nil {
			return err
		}
		f.network.Journal.Commit(scheme.Item{ID: id, Version: version, Value: value}, false)
		if f.loseCommit {
			f.loseCommit = false
			return f.disconnect()
		}
		return nil
	})
	return version, err
}

func (n *Network) commitLater(item scheme.Item, delay time.Duration) {
	n.faults.stalled++
	n.Driver.After(delay, func() {
		n.faults.mu.Lock()
		defer n.faults.mu.Unlock()
		n.faults.stalled--
		if items := []scheme.Item{item}; n.store.PutAll(items) == nil {
			n.Journal.Commit(items[0], false)
		}
	})
}

func (f *faultySession) TakeChanges() (ids []scheme.ID, more bool, err error) {
	err = f.call(func() error {
		if f.taken == f.network.faults.touches {
			return nil
		}
		if ids, more, err = f.session.TakeChanges(); err != nil {
			return err
		}
		if !more {
			f.taken = f.network.faults.touches
		}
		if f.loseLog && len(ids) > 0 {
			f.loseLog = false
			ids = nil
			return f.disconnect()
		}
		return nil
	})
	return ids, more, err
}

func (f *faultySession) SetHorizon(d time.Duration) error {
	return f.call(func() error { return f.session.SetHorizon(d) })
}

func (f *faultySession) NoteStop() error { return f.call(f.session.NoteStop) }

func (f *faultySession) Release() { _ = f.call(f.disconnect) }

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
	_, err := n.touch(func(s *store.Store) ([]scheme.Item, error) {
		n.faults.backedUp = true
		return nil, s.Backup()
	})
	return err
}

// Restore goes back to the last backup, and returns the items that this has changed.
func (n *Network) Restore() ([]scheme.Item, error) {
	return n.touch(func(s *store.Store) ([]scheme.Item, error) {
		if !n.faults.backedUp {
			return nil, errors.New("there is no backup: make one with `db backup`")
		}
		return s.Restore()
	})
}

// PutInSQL writes an item past the database node, and returns it.
func (n *Network) PutInSQL(id scheme.ID, value []byte) ([]scheme.Item, error) {
	return n.touch(func(s *store.Store) ([]scheme.Item, error) {
		version, err := s.PutInSQL(id, value)
		return []scheme.Item{{ID: id, Version: version, Value: value}}, err
	})
}

// touch changes the database past its nodes, which then poll it as they would an SQLite file.
func (n *Network) touch(change func(*store.Store) ([]scheme.Item, error)) ([]scheme.Item, error) {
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
