package database

import (
	"maps"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
)

// How the node finds what others have changed: by the store's log of changes, and by comparing
// everything that the server holds whenever that log may have missed something.

const (
	// auditPage is how many items one step of an audit compares.
	auditPage = 256
	// yield is the pause between two steps, in which other work gets its turn.
	yield = 100 * time.Microsecond
	// PatrolInterval is how often [Database.Patrol] should be called.
	PatrolInterval = time.Second
)

// An audit goes round and round the items that the server holds. It hurries after a doubt, and otherwise takes a step on each patrol.
type audit struct {
	left []record.ID // of this round
	// ordered says that a whole round must follow at once, and hurried that this is such a round.
	ordered, hurried bool
	timer            node.Timer
}

func (a *audit) urgent() bool { return a.ordered || a.hurried }

// Poll makes the node read the log of changes, and recall the copies that a write made directly in
// SQL has outdated. Whoever watches the store calls it.
func (d *Database) Poll() {
	if !d.checked() {
		return
	}
	ids, more, err := d.config.Store.TakeChanges()
	if err != nil {
		d.distrust(err)
		return
	}
	if more {
		d.env.Set(&d.poll, yield, d.Poll)
	}
	d.compare(ids)
}

// Patrol compares the next few items that the server holds. It finds what has changed with no trace
// at all, as when a user's session has turned the triggers off for itself.
func (d *Database) Patrol() {
	if d.server != nil && d.doubt.cause == nil && !d.server.audit.urgent() {
		d.auditNext()
	}
}

func (d *Database) orderAudit() {
	if s := d.server; s != nil {
		s.audit.ordered = true
		d.env.Set(&s.audit.timer, yield, d.hurry)
	}
}

func (d *Database) hurry() {
	a := &d.server.audit
	if d.doubt.cause != nil { // its end orders another
		return
	}
	if a.ordered {
		a.left = nil
		a.ordered = false
		a.hurried = true
	}
	d.auditNext()
	a.hurried = len(a.left) > 0
	switch {
	case a.ordered: // the step has failed, and a store that fails at once must not keep us busy
		d.env.Set(&a.timer, claimInterval, d.hurry)
	case a.hurried:
		d.env.Set(&a.timer, yield, d.hurry)
	default:
		d.grant()
	}
}

func (d *Database) auditNext() {
	a := &d.server.audit
	if len(a.left) == 0 {
		a.left = slices.Sorted(maps.Keys(d.server.held))
	}
	page := a.left[:min(len(a.left), auditPage)]
	a.left = a.left[len(page):]
	d.compare(page)
}

// compare recalls those of some items that the server holds, and that the database has otherwise.
func (d *Database) compare(ids []record.ID) {
	s := d.server
	if s == nil {
		return
	}
	ids = slices.DeleteFunc(slices.Clone(ids), func(id record.ID) bool { return !s.holds(id) })
	if len(ids) == 0 {
		return
	}
	current := make(map[record.ID]loan, len(ids))
	if err := d.config.Store.Read(ids, func(item record.Item) { current[item.ID] = loanOf(withOrigin(item)) }); err != nil {
		d.distrust(err)
		return
	}
	for _, id := range ids {
		if s.held[id] != current[id] {
			d.recall(id)
		}
	}
}

func (s *server) holds(id record.ID) bool {
	_, held := s.held[id]
	return held
}
