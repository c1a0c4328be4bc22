package vs

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// A write waits until each holder has acknowledged, has released its lease or has run it out.
type write struct {
	commit func()
	// blockers is in order of deadline. Those that are no longer in waiting stay until they are last.
	blockers         []blocker
	waiting          map[*account]struct{}
	deadline, repeat node.Timer
}

// A blocker's deadline is the end of the lease that it had at the update. Any later lease comes with the news.
type blocker struct {
	account  *account
	deadline node.Time
}

// waitsFor reports whether a blocker's terminal may still read the old value.
func (w *write) waitsFor(b blocker, now node.Time) bool {
	_, waiting := w.waiting[b.account]
	return waiting && b.deadline > now
}

// Updated implements [scheme.Server].
func (t *Table) Updated(id scheme.ID, commit func()) {
	it := t.items[id]
	if it == nil {
		commit()
		return
	}
	w := &write{commit: commit, waiting: map[*account]struct{}{}}
	// Until the commit, the database says what is true. After a write made in SQL, that is the new value already.
	t.dropCopy(it)
	it.write = w
	it.Version = 0
	stamp := t.nextStamp()
	var tell []gsm.IMSI
	for i := range it.holders {
		h := &it.holders[i]
		if !h.isFresh() && !t.config.Paper {
			continue // it has not had the item since an earlier update
		}
		a := h.account
		h.noteUpdate(stamp)
		a.owe(id)
		if t.accounts[a.imsi] == a {
			tell = append(tell, a.imsi)
		}
		if a.leaseUntil > t.net.Now() {
			w.blockers = append(w.blockers, blocker{a, a.leaseUntil})
			w.waiting[a] = struct{}{}
		}
	}
	slices.SortStableFunc(w.blockers, func(a, b blocker) int { return cmp.Compare(a.deadline, b.deadline) })
	t.invalidate(id, tell)
	t.remind(it, t.net.Retry())
	t.tryCommit(it)
}

func (t *Table) invalided(ids []scheme.ID) *cacheproto.Message {
	m := &cacheproto.Message{Kind: cacheproto.Invalided, IDs: ids}
	if !t.config.Paper {
		m.Flags = cacheproto.Leased
		m.Epoch = t.epoch
		m.Stamp = t.nextStamp()
	}
	return m
}

// invalidate tells one holder by unicast, and several by group-cast.
func (t *Table) invalidate(id scheme.ID, holders []gsm.IMSI) {
	m := t.invalided([]scheme.ID{id})
	told := func(imsi gsm.IMSI) {
		if a := t.accounts[imsi]; a != nil && t.config.Paper {
			delete(a.owed, id)
		}
	}
	switch len(holders) {
	case 0:
	case 1:
		t.send(holders[0], m)
		told(holders[0])
	default:
		m.Flags |= cacheproto.Group
		t.net.Groupcast(holders, m.Append(nil), told)
	}
}

// remind sends a unicast to each holder that keeps a write waiting, at ever longer intervals.
func (t *Table) remind(it *item, after time.Duration) {
	w := it.write
	t.net.Set(&w.repeat, after, func() {
		for _, b := range w.blockers {
			if w.waitsFor(b, t.net.Now()) && t.accounts[b.account.imsi] == b.account {
				t.send(b.account.imsi, t.invalided([]scheme.ID{it.ID}))
			}
		}
		t.remind(it, after*5/4)
	})
}

// tryCommit lets a write go ahead if nothing holds it up, and refreshes the copy.
func (t *Table) tryCommit(it *item) {
	w := it.write
	if w == nil {
		return
	}
	for ; len(w.blockers) > 0; w.blockers = w.blockers[:len(w.blockers)-1] {
		last := w.blockers[len(w.blockers)-1]
		if w.waitsFor(last, t.net.Now()) {
			t.net.Set(&w.deadline, last.deadline.Sub(t.net.Now()), func() { t.tryCommit(it) })
			return
		}
	}
	if it.fetches > 0 { // their answer is the old value, which must not arrive after the commit
		return
	}
	w.deadline.Stop()
	w.repeat.Stop()
	it.write = nil
	w.commit()
	if len(it.holders) > 0 {
		t.fetch(it, func(scheme.Item, error) {})
	}
	t.tidy(it)
}

// settle sets a holder's mark true.
func (t *Table) settle(a *account, it *item) {
	delete(a.owed, it.ID)
	t.unblock(a, it)
}

func (t *Table) unblock(a *account, it *item) {
	if it.write != nil {
		delete(it.write.waiting, a)
		t.tryCommit(it)
	}
}

func (t *Table) handleAck(a *account, m *cacheproto.Message) {
	for _, id := range m.IDs {
		row, _ := a.rows.Get(id)
		if _, owed := a.owed[id]; owed && t.items[id].holders[row].stamp() <= m.Stamp {
			t.settle(a, t.items[id])
		}
	}
	t.continueList(a, m)
}

// continueList sends the next part of a long list once a full part has been confirmed.
func (t *Table) continueList(a *account, m *cacheproto.Message) {
	if len(m.IDs) == cacheproto.MaxIDs {
		t.Online(a.imsi)
	}
}

// release ends a lease that its terminal has given back.
func (t *Table) release(a *account) {
	a.leaseUntil = 0
	for _, id := range slices.Sorted(maps.Keys(a.owed)) {
		t.unblock(a, t.items[id])
	}
}

// Online implements [scheme.Server]: the terminal gets the IDs that it is owed.
func (t *Table) Online(imsi gsm.IMSI) {
	a := t.accounts[imsi]
	for a != nil && len(a.owed) > 0 {
		ids := a.firstOwed()
		t.send(imsi, t.invalided(ids))
		if !t.config.Paper { // the rest follows its Ack
			return
		}
		for _, id := range ids {
			delete(a.owed, id)
		}
	}
}

func (a *account) owe(id scheme.ID) {
	if a.owed == nil {
		a.owed = map[scheme.ID]struct{}{}
	}
	a.owed[id] = struct{}{}
}

// firstOwed returns as many of the IDs owed as one message holds.
func (a *account) firstOwed() []scheme.ID {
	if len(a.owed) == 0 {
		return nil
	}
	ids := slices.Sorted(maps.Keys(a.owed))
	return ids[:min(len(ids), cacheproto.MaxIDs)]
}
