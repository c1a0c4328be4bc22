package mt

import (
	"math"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// twoLevel is the terminal's half of the two-level cache. docs/cache-protocol.md gives its rules.
//
// The invariant: while the lease lasts, no write has committed to an item whose mark is true. It holds because
// the server commits only after our Ack or the end of that lease, and we clear the mark before we acknowledge.
type twoLevel struct {
	link  scheme.Link
	cache *scheme.Cache
	life  uint32
	// needsLease keeps the guarantee even behind a server that gives none.
	needsLease bool

	// What the marks rest on. Under vs-paper they rest on nothing, and leased is false.
	leased     bool
	epoch      uint32
	session    uint64
	stamp      uint64 // the highest seen in this epoch
	leaseUntil node.Time
	grace      time.Duration // how much later the lease ends as the server counts it

	dropped

	number   uint32
	requests []*request
	leaving  func()
	release  node.Timer
	in       cacheproto.Message
	out      []byte
}

// A request is a Request(ID) that has not been answered.
type request struct {
	number uint32
	had    scheme.Item // the terminal's copy, which an Answer may just confirm
	sentAt node.Time
	stop   func()
	// noLease is set once the terminal has begun to leave: it gives back any lease that the answer may bring.
	noLease bool
	// early ends the reads that began before the request went out. The late ones cannot trust an answer that may be older than they are.
	early func(scheme.Result)
	late  []func(scheme.Result)
	// overtaken is the latest invalidation of the item that came while we waited.
	overtaken struct {
		epoch uint32
		stamp uint64
	}
}

// NewLeased returns the terminal's half of the scheme vs. It answers from its cache only under a lease,
// so behind a server that grants none it has each read confirmed.
func NewLeased(link scheme.Link) scheme.Client { return newTwoLevel(link, true) }

// NewTwoLevel returns the terminal's half of the two-level cache. It follows its server, so behind that
// of vs-paper it trusts its copies without a lease, and can return a stale one.
func NewTwoLevel(link scheme.Link) scheme.Client { return newTwoLevel(link, false) }

func newTwoLevel(link scheme.Link, needsLease bool) *twoLevel {
	for e := range link.Cache().All() { // an item on disk may have the origin of an older server, which named the database
		e.Origin = cacheproto.Fingerprint(e.Value)
	}
	return &twoLevel{link: link, cache: link.Cache(), life: link.Random(), needsLease: needsLease}
}

// trustsMarks reports whether an entry with a true mark may be returned now.
func (c *twoLevel) trustsMarks() bool {
	if c.leased {
		return c.link.Now() < c.leaseUntil
	}
	return !c.needsLease
}

// mayHaveLease reports whether the last lease that has come still runs as the server counts it.
func (c *twoLevel) mayHaveLease() bool {
	return c.leaseUntil != 0 && c.link.Now() <= c.leaseUntil.Add(c.grace)
}

func (c *twoLevel) Get(id scheme.ID, done func(scheme.Result)) {
	e := c.cache.Use(id)
	if e != nil && e.Mark && c.trustsMarks() {
		done(scheme.Result{Item: e.Item, Source: scheme.FromTerminal})
		return
	}
	if r := c.requestFor(id); r != nil {
		r.late = append(r.late, done)
		return
	}
	c.number++
	r := &request{
		number: c.number, had: scheme.Item{ID: id}, sentAt: c.link.Now(),
		noLease: c.leaving != nil, early: done,
	}
	m := cacheproto.Message{Kind: cacheproto.Request, Flags: cacheproto.Terse, Life: c.life, Number: r.number, ID: id}
	m.IDs = c.takeDropped(e == nil)
	if e != nil {
		r.had = e.Item
		m.Flags |= cacheproto.Versioned
		m.Version = e.Version
		m.Origin = e.Origin
	}
	c.requests = append(c.requests, r)
	c.out = m.Append(c.out[:0])
	r.stop = c.link.Insist(c.out, func(err error) {
		c.remove(r)
		r.early(scheme.Result{Err: err})
		r.endLate(scheme.Result{Err: err})
	})
}

func (r *request) endLate(result scheme.Result) {
	for _, done := range r.late {
		done(result)
	}
}

func (c *twoLevel) requestFor(id scheme.ID) *request {
	for _, r := range c.requests {
		if r.had.ID == id {
			return r
		}
	}
	return nil
}

func (c *twoLevel) remove(r *request) {
	c.requests = slices.DeleteFunc(c.requests, func(s *request) bool { return s == r })
}

func (c *twoLevel) Receive(message []byte) {
	m := &c.in
	err := m.Decode(message)
	switch {
	case err != nil:
		c.link.Malformed(err)
	case m.Kind == cacheproto.Invalided:
		c.handleInvalided(m)
	case m.Life != c.life:
	case m.Kind == cacheproto.Released:
		c.left()
	case m.Kind == cacheproto.Answer:
		if i := slices.IndexFunc(c.requests, func(r *request) bool { return r.number == m.Number }); i >= 0 {
			c.handleAnswer(c.requests[i], m)
		}
	}
}

func (c *twoLevel) handleAnswer(r *request, m *cacheproto.Message) {
	r.stop()
	c.remove(r)
	if m.Has(cacheproto.Leased) || m.Has(cacheproto.Keep) {
		c.adopt(m)
	}
	result := outcome(r, m)
	if result.Err == nil {
		c.store(result.Item, m, r)
	}
	if len(m.IDs) > 0 {
		c.handleInvalided(m)
	}
	// The lease comes last, when the marks are up to date. It counts from the Request, which is sure to be
	// before the server's own start, and is shortened for drift, so it ends first on our side (rule 6).
	if m.Lease > 0 && !r.noLease {
		c.leaseUntil = max(c.leaseUntil, r.sentAt.Add(cacheproto.Shorten(m.Lease)))
		c.grace = c.link.Now().Add(m.Lease).Sub(c.leaseUntil)
	}
	r.early(result)
	if len(r.late) > 0 {
		c.Get(r.had.ID, r.endLate)
	}
}

// adopt follows the server into a session. Of one that is new to us, the server knows none of our items.
func (c *twoLevel) adopt(m *cacheproto.Message) {
	if leased := m.Has(cacheproto.Leased); leased != c.leased || m.Epoch != c.epoch || m.Session != c.session {
		if m.Epoch != c.epoch {
			c.stamp = 0
		}
		c.leased = leased
		c.epoch = m.Epoch
		c.session = m.Session
		c.leaseUntil = 0
		for e := range c.cache.All() {
			e.Mark = false
		}
	}
	c.stamp = max(c.stamp, m.Stamp)
	c.isHeeded = c.leased && m.Has(cacheproto.Terse)
}

func outcome(r *request, m *cacheproto.Message) scheme.Result {
	item := scheme.Item{ID: r.had.ID, Version: m.Version, Origin: m.Origin, Value: slices.Clone(m.Value)}
	if m.Has(cacheproto.Terse) && m.Version != 0 {
		item.Origin = cacheproto.Fingerprint(item.Value)
	}
	switch {
	case m.Has(cacheproto.Failed):
		return scheme.Result{Err: scheme.ErrDatabase}
	case m.Version == 0:
		return scheme.Result{Item: item, Source: scheme.FromDatabase, Err: scheme.ErrNotFound}
	case m.Has(cacheproto.Same):
		return scheme.Result{Item: r.had, Source: scheme.FromTerminal}
	case m.Has(cacheproto.FromDatabase):
		return scheme.Result{Item: item, Source: scheme.FromDatabase}
	}
	return scheme.Result{Item: item, Source: scheme.FromServer}
}

func (c *twoLevel) store(item scheme.Item, m *cacheproto.Message, r *request) {
	if !m.Has(cacheproto.Keep) {
		return
	}
	e, evicted := c.cache.Put(item)
	e.Stamp = m.Stamp
	e.Mark = !c.leased || !r.isOvertaken(m)
	if evicted != nil && c.requestFor(evicted.ID) == nil && !c.isDropped(evicted) {
		c.uncache(evicted.ID)
	}
}

// handleInvalided sets the marks false for the IDs of an Invalided or an Answer, and says so.
func (c *twoLevel) handleInvalided(m *cacheproto.Message) {
	leased := m.Has(cacheproto.Leased)
	if leased && m.Epoch == c.epoch {
		c.stamp = max(c.stamp, m.Stamp)
	}
	var unheld []scheme.ID
	for _, id := range m.IDs {
		e, r := c.cache.Peek(id), c.requestFor(id)
		if e != nil && (!leased || m.Epoch != c.epoch || e.Stamp < m.Stamp) {
			e.Mark = false
		}
		if r != nil {
			r.overtake(m)
		}
		if e == nil && r == nil {
			unheld = append(unheld, id)
		}
	}
	if leased && len(unheld) > 0 && !m.Has(cacheproto.Group) {
		c.sendLeased(cacheproto.Uncached, m.Epoch, m.Stamp, unheld) // an earlier one was lost
	}
	if leased && len(unheld) < len(m.IDs) && !c.putOff(m) {
		c.sendLeased(cacheproto.Ack, m.Epoch, m.Stamp, m.IDs)
	}
}

// isOvertaken reports whether an invalidation that came while we waited may be newer than the answer. We have
// acknowledged that invalidation, so its write may have committed, and the answer must not set a mark (rule 4).
func (r *request) isOvertaken(answer *cacheproto.Message) bool {
	o := r.overtaken
	return o.stamp != 0 && (o.epoch != answer.Epoch || o.stamp >= answer.Stamp)
}

func (r *request) overtake(m *cacheproto.Message) {
	if o := &r.overtaken; o.stamp == 0 || o.epoch == m.Epoch {
		o.epoch = m.Epoch
		o.stamp = max(o.stamp, m.Stamp)
	} else {
		o.stamp = math.MaxUint64 // two epochs cannot be ordered, so no answer is new enough
	}
}

func (c *twoLevel) uncache(id scheme.ID) {
	if ids := []scheme.ID{id}; c.leased {
		c.sendLeased(cacheproto.Uncached, c.epoch, c.stamp, ids)
	} else {
		c.link.Send((&cacheproto.Message{Kind: cacheproto.Uncached, Life: c.life, IDs: ids}).Append(nil))
	}
}

func (c *twoLevel) sendLeased(kind cacheproto.Kind, epoch uint32, stamp uint64, ids []scheme.ID) {
	m := cacheproto.Message{Kind: kind, Flags: cacheproto.Leased, Life: c.life, Epoch: epoch, Stamp: stamp, IDs: ids}
	c.link.Send(m.Append(nil))
}

func (*twoLevel) Wake() {}

// releaseTries is how often a Release is sent. If all are lost, a write waits for the lease to end.
const releaseTries = 3

// Leave gives the lease back, so that no write waits for a terminal that has detached.
func (c *twoLevel) Leave(done func()) {
	c.left()
	for _, r := range c.requests {
		r.noLease = true
	}
	if !c.mayHaveLease() {
		c.leaseUntil = 0
		done()
		return
	}
	c.leaseUntil = 0
	c.leaving = done
	c.giveBack(releaseTries)
}

func (c *twoLevel) giveBack(tries int) {
	if tries == 0 {
		c.left()
		return
	}
	c.link.Set(&c.release, c.link.Retry(), func() { c.giveBack(tries - 1) })
	c.sendLeased(cacheproto.Release, c.epoch, c.stamp, nil)
}

func (c *twoLevel) left() {
	if done := c.leaving; done != nil {
		c.leaving = nil
		c.release.Stop()
		done()
	}
}
