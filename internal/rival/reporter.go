package rival

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// TS is the periodic timestamp report of Barbará and Imieliński.
func TS(s Settings) scheme.Scheme { return reporting("ts", s.classic(), (*Settings).taxonomy) }

// DRCI is the dual report, with an object part and a longer group part.
func DRCI(s Settings) scheme.Scheme { return reporting("drci", s.classic(), (*Settings).dual) }

// BS is bit sequences.
func BS(s Settings) scheme.Scheme { return reporting("bs", s.classic(), (*Settings).bits) }

// Report is the stateless scheme that has the taxonomy's axes as options.
func Report(s Settings) scheme.Scheme { return reporting("report", s, (*Settings).taxonomy) }

func reporting(name string, s Settings, compose func(*Settings, times, uint64) *report) scheme.Scheme {
	return scheme.Scheme{
		Name: name, AllUpdates: true, Wait: 3 * s.Interval, // a read outlasts two lost reports
		NewServer: func(net scheme.Network) scheme.Server {
			r := &reporter{Settings: s, net: net, compose: compose, epoch: net.Random(), born: net.Now(), updates: times{}}
			net.Set(&r.timer, s.Interval, r.broadcast)
			return r
		},
		NewClient: func(link scheme.Link) scheme.Client { return &listener{asker: newAsker(link), settings: s} },
	}
}

const (
	// maxUpdates is how many items' updates a reporter remembers. Beyond it, it starts a new epoch.
	maxUpdates = 1 << 21
	// maxPropagated is how many bytes of new data one report carries. Other items are invalidated.
	maxPropagated = 256 << 10
)

// A reporter is the network's half of every stateless scheme.
type reporter struct {
	Settings
	net     scheme.Network
	compose func(*Settings, times, uint64) *report
	epoch   uint32
	born    node.Time
	// A timestamp that has been handed out covers every update up to it, so a later one is at least a unit later.
	handedOut, lastUpdate uint64
	updates               times
	fresh                 []scheme.Item // since the last report
	freshBytes            int
	timer                 node.Timer
}

func (r *reporter) clock() uint64 { return uint64(r.net.Now().Sub(r.born).Milliseconds()) }

func (r *reporter) stamp() uint64 {
	r.handedOut = max(r.clock(), r.lastUpdate)
	return r.handedOut
}

func (r *reporter) Receive(from gsm.IMSI, b []byte) {
	m, err := decode(b)
	if err != nil {
		r.net.Malformed(err)
		return
	}
	serve(r.net, m, func(answer *message) {
		answer.flags |= timed
		answer.epoch = r.epoch
		answer.time = r.stamp()
		r.net.Send(from, answer.bytes())
	})
}

func (r *reporter) Updated(id scheme.ID, commit func()) {
	if len(r.updates) == maxUpdates {
		r.epoch = r.net.Random()
		r.updates = times{}
	}
	r.lastUpdate = max(r.clock(), r.handedOut+1)
	r.updates[id] = r.lastUpdate
	r.fresh = slices.DeleteFunc(r.fresh, func(item scheme.Item) bool { return item.ID == id })
	commit()
	if r.Content != "propagation" {
		r.announce()
		return
	}
	r.net.Fetch(id, func(item scheme.Item, err error) {
		r.freshBytes += len(item.Value) + 16
		if err == nil && item.Version != 0 && r.freshBytes <= maxPropagated {
			r.fresh = append(r.fresh, item)
		}
		r.net.Forget(id)
		r.announce()
	})
}

func (r *reporter) announce() {
	if r.Timing == "update" {
		r.broadcast()
	}
}

// broadcast sends a report. Even where updates prompt them, one follows after an interval, for terminals that have woken.
func (r *reporter) broadcast() {
	report := r.compose(&r.Settings, r.updates, r.stamp())
	report.epoch = r.epoch
	report.values = r.fresh
	r.fresh = nil
	r.freshBytes = 0
	r.net.Broadcast(report.bytes())
	r.net.Set(&r.timer, r.Interval, r.broadcast)
}

func (*reporter) Online(gsm.IMSI) {}

// A listener is the terminal's half. Each entry's Stamp is when it was last known to be current.
type listener struct {
	*asker
	settings Settings
	epoch    uint32
	last     *report
	hearing  bool // it has had a report since it woke
	waiting  []waitingRead
}

type waitingRead struct {
	id    scheme.ID
	since node.Time
	done  func(scheme.Result)
}

func (c *listener) Get(id scheme.ID, done func(scheme.Result)) {
	if c.hearing && c.settings.Timing == "update" {
		c.read(id, done)
		return
	}
	for len(c.waiting) > 0 && c.link.Now().Sub(c.waiting[0].since) > 3*c.settings.Interval {
		c.waiting[0].done(scheme.Result{Err: scheme.ErrNoAnswer})
		c.waiting = c.waiting[1:]
	}
	c.waiting = append(c.waiting, waitingRead{id, c.link.Now(), done})
}

func (c *listener) read(id scheme.ID, done func(scheme.Result)) {
	if e := c.link.Cache().Peek(id); e != nil {
		c.validate(e)
	}
	if c.local(id, done) {
		return
	}
	c.ask(&message{kind: cacheproto.Fetch, flags: named, id: id}, func(m *message) {
		r := m.result(id)
		c.follow(m.epoch)
		if r.Err == nil {
			e, _ := c.link.Cache().Put(r.Item)
			e.Mark = true
			e.Stamp = m.time
		}
		done(r)
	}, failing(done))
}

func (c *listener) follow(epoch uint32) {
	if epoch != c.epoch {
		c.epoch = epoch
		c.last = nil
		c.distrustAll()
	}
}

func (c *listener) validate(e *scheme.Entry) {
	if c.last != nil {
		e.Mark = e.Mark && c.last.vouches(e.ID, e.Stamp)
		e.Stamp = max(e.Stamp, c.last.at)
	}
}

func (c *listener) Receive(b []byte) {
	if cacheproto.Kind(b[0]) != cacheproto.Report {
		c.asker.Receive(b)
		return
	}
	r, err := decodeReport(b)
	if err != nil {
		c.link.Malformed(err)
		return
	}
	c.follow(r.epoch)
	if c.last != nil && r.at < c.last.at {
		return
	}
	c.last = r
	c.hearing = true
	for _, item := range r.values {
		if e := c.link.Cache().Peek(item.ID); e != nil && e.Version <= item.Version {
			e.Item = item
			e.Mark = true
			e.Stamp = max(e.Stamp, r.at)
		}
	}
	if c.settings.Validation == "report" {
		for e := range c.link.Cache().All() {
			c.validate(e)
		}
	}
	waiting := c.waiting
	c.waiting = nil
	for _, w := range waiting {
		c.read(w.id, w.done)
	}
}

func (c *listener) Wake() { c.hearing = false }

func (c *listener) Leave(done func()) {
	c.hearing = false
	done()
}
