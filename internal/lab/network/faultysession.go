package network

import (
	"errors"
	"time"

	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/wire/record"
)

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

func (f *faultySession) Read(ids []record.ID, visit func(record.Item)) error {
	return f.call(func() error { return f.session.Read(ids, visit) })
}

func (f *faultySession) Find(name string) (id record.ID, exists bool, err error) {
	err = f.call(func() error {
		id, exists, err = f.session.Find(name)
		return err
	})
	return id, exists, err
}

func (f *faultySession) Reserve(name string) (id record.ID, err error) {
	err = f.call(func() error {
		id, err = f.session.Reserve(name)
		return err
	})
	return id, err
}

func (f *faultySession) List(from record.ID) (entries []record.Entry, err error) {
	err = f.call(func() error {
		entries, err = f.session.List(from)
		return err
	})
	return entries, err
}

func (f *faultySession) Put(id record.ID, value []byte) (uint64, error) {
	items := []record.Item{{ID: id, Value: value}}
	now := func() (err error) {
		items[0].Version, err = f.session.Put(id, value)
		return err
	}
	err := f.commit(&items[0], now, func() error { return f.network.store.PutAll(items) })
	return items[0].Version, err
}

func (f *faultySession) Delete(id record.ID, value []byte) (existed bool, err error) {
	gone := record.Item{ID: id, Value: value}
	now := func() (err error) {
		existed, err = f.session.Delete(id, value)
		return err
	}
	err = f.commit(&gone, now, func() error { return f.network.store.DeleteUnclaimed(gone) })
	return existed, err
}

// commit makes a change now, or late if it is to stall. The journal gets the item as the change leaves it.
func (f *faultySession) commit(item *record.Item, now, late func() error) error {
	return f.call(func() error {
		if f.stall > 0 {
			f.network.commitLater(item, late, f.stall)
			f.stall = 0
			return f.disconnect()
		}
		if err := now(); err != nil {
			return err
		}
		f.network.Journal.Commit(*item, false)
		if f.loseCommit {
			f.loseCommit = false
			return f.disconnect()
		}
		return nil
	})
}

func (n *Network) commitLater(item *record.Item, commit func() error, delay time.Duration) {
	n.faults.stalled++
	n.Driver.After(delay, func() {
		n.faults.mu.Lock()
		defer n.faults.mu.Unlock()
		n.faults.stalled--
		if commit() == nil {
			n.Journal.Commit(*item, false)
		}
	})
}

func (f *faultySession) TakeChanges() (ids []record.ID, more bool, err error) {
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
