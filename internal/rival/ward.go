package rival

import (
	"slices"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/scheme"
)

// A ward is the terminal's half of a stateful scheme.
type ward struct {
	*asker
	// eager probes on waking, as the agent's terminal does. Otherwise the first read does it.
	eager bool

	epoch    uint32
	time     uint64
	caughtUp bool
	wakings  int
	listing  bool
	evicted  []scheme.ID // the next request names them
}

func (c *ward) Get(id scheme.ID, done func(scheme.Result)) {
	if e := c.link.Cache().Peek(id); !c.caughtUp && e != nil && e.Mark {
		c.request(&message{kind: cacheproto.Probe}, func(*message, bool) { c.Get(id, done) }, failing(done))
		return
	}
	if c.local(id, done) {
		return
	}
	c.request(&message{kind: cacheproto.Fetch, flags: named, id: id}, func(m *message, newest bool) {
		r := m.result(id)
		if r.Err == nil && newest { // a later message may have invalidated it
			e, evicted := c.link.Cache().Put(r.Item)
			e.Mark = true
			c.evicted = slices.DeleteFunc(c.evicted, func(other scheme.ID) bool { return other == id })
			if evicted != nil && evicted.Mark {
				c.evicted = append(c.evicted, evicted.ID)
			}
		}
		done(r)
	}, failing(done))
}

// request sends a message with the terminal's timestamp. Its answer brings the terminal up to date.
func (c *ward) request(m *message, answered func(m *message, newest bool), giveUp func(error)) {
	if m.kind != cacheproto.Holdings && len(c.pending) == 0 { // or the network may be about to hand one of them back
		slices.Sort(c.evicted)
		m.ids = c.evicted
		c.evicted = nil
	}
	m.flags |= timed
	m.epoch = c.epoch
	m.time = c.time
	wakings := c.wakings
	c.ask(m, func(answer *message) {
		c.caughtUp = c.caughtUp || wakings == c.wakings
		answered(answer, answer.time == c.time)
	}, giveUp)
}

func (c *ward) Receive(b []byte) {
	m, err := decode(b)
	if err != nil {
		c.link.Malformed(err)
		return
	}
	if m.epoch != c.epoch { // the network has no record of what we hold
		c.epoch = m.epoch
		c.time = 0
		c.distrustAll()
	}
	for _, id := range m.ids {
		if e := c.link.Cache().Peek(id); e != nil && m.time > c.time {
			e.Mark = false
		}
	}
	c.time = max(c.time, m.time)
	if answered := c.pending[m.number]; answered != nil {
		answered(m)
	}
	if m.has(wantList) && !c.listing {
		c.list()
	}
}

func (c *ward) list() {
	m := &message{kind: cacheproto.Holdings}
	for e := range c.link.Cache().All() {
		if e.Mark {
			m.ids = append(m.ids, e.ID)
		}
	}
	slices.Sort(m.ids)
	c.listing = true
	c.request(m, func(*message, bool) { c.listing = false }, func(error) { c.listing = false })
}

func (c *ward) Wake() {
	c.caughtUp = false
	c.wakings++
	if c.eager && c.epoch != 0 {
		c.request(&message{kind: cacheproto.Probe}, func(*message, bool) {}, func(error) {})
	}
}

func (c *ward) Leave(done func()) {
	c.caughtUp = false
	c.wakings++
	done()
}
