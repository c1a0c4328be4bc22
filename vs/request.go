package vs

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/scheme"
)

// A request is Request(ID), with the version that the terminal has, if any.
type request struct {
	from    gsm.IMSI
	life    uint32
	number  uint32
	id      scheme.ID
	version uint64
	origin  uint32
	terse   bool
}

func (r request) has(i scheme.Item) bool {
	return i.Version != 0 && r.version == i.Version && r.origin == i.Origin
}

func (t *Table) handleRequest(r request) {
	it := t.items[r.id]
	if it == nil {
		it = &item{Item: scheme.Item{ID: r.id}}
		t.items[r.id] = it
	}
	it.used = true
	if it.copy != nil || r.has(it.Item) {
		t.answer(r, it, it.Item, 0)
		return
	}
	t.fetch(it, func(current scheme.Item, err error) {
		if err != nil {
			t.answer(r, it, current, cacheproto.Failed)
		} else {
			t.answer(r, it, current, cacheproto.FromDatabase)
		}
	})
}

func (t *Table) fetch(it *item, then func(scheme.Item, error)) {
	it.fetches++
	t.net.Fetch(it.ID, func(current scheme.Item, err error) {
		current.Origin = cacheproto.Fingerprint(current.Value) // a database node of the first release names itself there
		if err == nil && it.write == nil {
			t.keepCopy(it, current)
		}
		then(current, err)
		it.fetches--
		t.tryCommit(it)
		t.tidy(it)
	})
}

func (t *Table) answer(r request, it *item, current scheme.Item, flags cacheproto.Flags) {
	if !t.config.Paper && !t.net.Current() {
		return // the terminal asks again, or gives up
	}
	m := cacheproto.Message{Kind: cacheproto.Answer, Flags: flags, Life: r.life, Number: r.number}
	if r.terse {
		m.Flags |= cacheproto.Terse
	}
	if current.Version != 0 {
		m.Flags |= cacheproto.Versioned
		m.Version = current.Version
		m.Origin = current.Origin
		m.Value = current.Value
	}
	if r.has(current) {
		m.Flags |= cacheproto.Same
		m.Value = nil
	}
	// While a write waits, the value may be read, but not kept.
	if current.Version != 0 && it.write == nil && t.hold(r, it) {
		m.Flags |= cacheproto.Keep
	}
	if a := t.accounts[r.from]; a != nil && a.life == r.life {
		t.byAge.MoveToFront(a.age)
		t.grant(a, &m)
	}
	t.send(r.from, &m)
}

// grant adds to an answer what the terminal is owed, and a lease if that is all of it.
func (t *Table) grant(a *account, m *cacheproto.Message) {
	if t.config.Paper {
		return
	}
	m.Flags |= cacheproto.Leased
	m.Epoch = t.epoch
	m.Stamp = t.nextStamp()
	m.Session = a.session
	m.IDs = a.firstOwed()
	if len(m.IDs) == len(a.owed) {
		m.Lease = t.config.Lease
		a.leaseUntil = t.net.Now().Add(t.config.Lease)
		a.leaseStamp = m.Stamp
	}
}

// handleDropped takes the IDs that ride on a Request. The terminal's marks of them were false when it made that,
// and only the answer to this Request or a later one can set them true. So they count unless such an answer has been given.
func (t *Table) handleDropped(r request, ids []scheme.ID) {
	a := t.accounts[r.from]
	if !r.terse || a == nil || a.life != r.life || r.number <= a.newest {
		return
	}
	for _, id := range ids {
		_, isHeld := a.rows.Get(id)
		switch {
		case isHeld && id == r.id: // it is about to be held again
			t.settle(a, t.items[id])
		case isHeld:
			t.removeHolder(a, t.items[id])
		}
	}
}

// handleUncached removes a holder, unless the terminal has been answered or is owed something since it wrote.
func (t *Table) handleUncached(a *account, m *cacheproto.Message) {
	for _, id := range m.IDs {
		row, ok := a.rows.Get(id)
		if it := t.items[id]; ok && (t.config.Paper || it.holders[row].stamp() <= m.Stamp) {
			t.removeHolder(a, it)
		}
	}
	t.continueList(a, m)
}
