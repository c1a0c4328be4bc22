package mt

import (
	"slices"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/scheme"
)

// A datagram's headers are longer than an Uncached or an Ack. So where no write waits for those, their
// IDs ride on a Request, and the server drops the terminal as their holder (rule 9).

// maxPutOff is how many IDs wait for a Request. With them it still fits one LLC frame.
const maxPutOff = 32

type dropped struct {
	// isHeeded says that the server takes IDs in a Request.
	isHeeded bool
	// unacknowledged has the IDs whose Ack has been put off.
	unacknowledged []scheme.ID
}

// isDropped reports whether a Request has named an entry since it was stored. Its stamp is then 0.
func (c *twoLevel) isDropped(e *scheme.Entry) bool { return c.isHeeded && e.Stamp == 0 }

// putOff keeps the Ack of a list for the next Request, and reports whether it could.
func (c *twoLevel) putOff(m *cacheproto.Message) bool {
	// An Invalided to us alone may be the reminder of a write that waits, for a lease that never reached us.
	isToUsAlone := m.Kind == cacheproto.Invalided && !m.Has(cacheproto.Group)
	mayBeAwaited := isToUsAlone || c.mayHaveLease() || len(c.requests) > 0 || c.leaving != nil
	isTrusted := slices.ContainsFunc(m.IDs, func(id scheme.ID) bool {
		e := c.cache.Peek(id)
		return e != nil && e.Mark
	})
	if !c.isHeeded || mayBeAwaited || isTrusted || len(c.unacknowledged)+len(m.IDs) > maxPutOff {
		return false
	}
	c.unacknowledged = append(c.unacknowledged, m.IDs...)
	return true
}

// takeDropped returns the IDs for a Request that is about to be opened. If its item will need room, that
// includes the entry that will make it, which is not trusted from now on.
func (c *twoLevel) takeDropped(needsRoom bool) (ids []scheme.ID) {
	candidates := c.unacknowledged
	c.unacknowledged = nil
	if !c.isHeeded {
		return nil
	}
	if needsRoom {
		if e := c.cache.Displaced(c.newItems() + 1); e != nil && !c.isDropped(e) {
			candidates = append(candidates, e.ID)
		}
	}
	for _, id := range candidates {
		if c.requestFor(id) != nil { // its answer may set the mark
			continue
		}
		if e := c.cache.Peek(id); e != nil {
			e.Mark = false
			e.Stamp = 0
		}
		ids = append(ids, id)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// newItems counts the open requests for items that are not in the cache.
func (c *twoLevel) newItems() (n int) {
	for _, r := range c.requests {
		if c.cache.Peek(r.had.ID) == nil {
			n++
		}
	}
	return n
}
