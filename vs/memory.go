package vs

import (
	"slices"

	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// maxRows is how many items one terminal may hold. It may read more, but not keep them.
const maxRows = 1 << 17

// hold records that a terminal is about to get an item, if there is room for that.
func (t *Table) hold(r request, it *item) bool {
	it.fetches++ // keeps the item in table 1 while other holders are removed
	defer func() { it.fetches-- }()

	a := t.accounts[r.from]
	if a != nil && a.life != r.life {
		t.retire(a)
		a = nil
	}
	var row int32
	var held bool
	if a != nil {
		row, held = a.rows.Get(r.id)
	}
	if !held {
		if a != nil && a.rows.Len() >= maxRows {
			return false
		}
		if !t.makeRoom(a) {
			return false
		}
		if a == nil {
			a = &account{imsi: r.from, life: r.life, session: t.nextStamp()}
			t.accounts[a.imsi] = a
			a.age = t.byAge.PushFront(a)
		}
		row = int32(len(it.holders))
		it.holders = append(it.holders, holder{account: a})
		a.rows.Put(r.id, row)
		t.holders++
	}
	it.holders[row].noteAnswer(t.nextStamp())
	a.newest = max(a.newest, r.number)
	if t.config.Paper {
		delete(a.owed, r.id)
	}
	return true
}

// makeRoom forgets the terminals that have been silent longest, but none that has a lease. One
// that returns keeps its values, and confirms each by its version.
func (t *Table) makeRoom(except *account) bool {
	for t.holders >= t.config.MaxHolders {
		last := t.byAge.Back()
		if last == nil || last.Value == except || last.Value.(*account).leaseUntil > t.net.Now() {
			return false
		}
		t.forget(last.Value.(*account))
	}
	return true
}

// retire closes the account of a terminal that has started anew. Its last life may still be
// running, if two devices have one IMSI, so writes wait for that lease all the same.
func (t *Table) retire(a *account) {
	delete(t.accounts, a.imsi)
	if left := a.leaseUntil.Sub(t.net.Now()); left > 0 {
		t.net.Set(new(node.Timer), left, func() { t.forget(a) })
	} else {
		t.forget(a)
	}
}

func (t *Table) forget(a *account) {
	for _, id := range slices.Sorted(a.rows.IDs()) {
		t.removeHolder(a, t.items[id])
	}
}

func (t *Table) removeHolder(a *account, it *item) {
	row, _ := a.rows.Get(it.ID)
	last := len(it.holders) - 1
	it.holders[row] = it.holders[last]
	it.holders[row].account.rows.Put(it.ID, row)
	it.holders[last] = holder{}
	it.holders = it.holders[:last]
	a.rows.Delete(it.ID)
	t.holders--
	if a.rows.Len() == 0 {
		t.byAge.Remove(a.age)
		if t.accounts[a.imsi] == a {
			delete(t.accounts, a.imsi)
		}
	}
	t.settle(a, it)
	t.tidy(it)
}

// tidy drops an item whose Counter is 0.
func (t *Table) tidy(it *item) {
	if len(it.holders) == 0 && it.fetches == 0 && it.write == nil && t.items[it.ID] == it {
		t.dropCopy(it)
		delete(t.items, it.ID)
		t.net.Forget(it.ID)
	}
}

func (t *Table) keepCopy(it *item, current scheme.Item) {
	t.dropCopy(it)
	it.Item = current
	if current.Version == 0 {
		return
	}
	it.copy = t.copies.PushFront(it)
	it.used = true
	// A second chance stands in for LRU, whose list would cost each request three reads from main memory.
	t.bytes += len(it.Value)
	for t.bytes > t.config.MaxBytes {
		if last := t.copies.Back().Value.(*item); last.used {
			last.used = false
			t.copies.MoveToFront(last.copy)
		} else {
			t.dropCopy(last)
		}
	}
}

// dropCopy frees an item's value. Its version stays, and still serves to confirm a terminal's copy.
func (t *Table) dropCopy(it *item) {
	if it.copy != nil {
		t.copies.Remove(it.copy)
		t.bytes -= len(it.Value)
		it.copy = nil
		it.Value = nil
	}
}
