package mt

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/cacheproto"
	"github.com/plmn/plmn/internal/inet"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// maxReads is how many reads may wait at once.
const maxReads = 4096

// maxNotice is the longest message that is likely to come unasked. A longer one that ends no exchange answers a needless repeat.
const maxNotice = 100

// halfLife is how long it takes an idle terminal to forget half of a slow round trip.
const halfLife = 10 * time.Minute

var errNoServer = errors.New("the network has no validation server, or the terminal has no IPv4 context")

// A cacheLink is the [scheme.Link] of a terminal.
type cacheLink struct {
	t                  *Terminal
	table              *scheme.Cache
	client             scheme.Client
	unicast, broadcast cacheproto.Carrier
	budget             int
	reads              int
	reachable          bool
	// exchanges are sent in order, and only as many at once as long answers can be under way.
	exchanges []*exchange
	// slowest is the peak of the round trips, as it was at measured. It fades with each one, and with time.
	slowest  time.Duration
	measured node.Time
	answered bool // by the message being received
	repeated bool // the last exchange that ended was sent again
}

type exchange struct {
	message []byte
	since   node.Time
	giveUp  func(error)
	sent    bool
	sends   int
	sentAt  node.Time
	timer   node.Timer
}

func (l *cacheLink) start(t *Terminal) {
	l.t, l.budget = t, 8<<20
	l.table = scheme.NewCache(t.config.CacheSize, t.config.Disk)
	l.unicast = cacheproto.Carrier{Env: t.env, Retry: l.Retry(), Budget: &l.budget, Emit: l.emit}
	l.broadcast = l.unicast
	l.unicast.Expected = func() int { return max(len(l.exchanges), 1) }
	l.client = t.config.Scheme.NewClient(l)
}

// Get reads an item through the cache. It fails if no answer can be trusted within the terminal's
// patience, which starts again with each piece of a long item. The value must not be changed.
func (t *Terminal) Get(id scheme.ID, done func(scheme.Result)) {
	l := &t.cache
	if l.reads == maxReads {
		done(scheme.Result{Err: errors.New("too many reads are waiting")})
		return
	}
	var r struct {
		finished bool
		timer    node.Timer
	}
	finish := func(result scheme.Result) {
		if !r.finished {
			r.finished = true
			r.timer.Stop()
			l.reads--
			done(result)
		}
	}
	l.reads++
	if l.client.Get(id, finish); !r.finished {
		l.watch(&r.timer, t.env.Now().Add(t.config.Scheme.Wait), func() { finish(scheme.Result{Err: scheme.ErrNoAnswer}) })
		t.backoff.Stop() // the user is waiting, so there is no sense in a pause before the next attach
		t.reconcile()
	}
}

// Cache returns the terminal's table, to look at.
func (t *Terminal) Cache() *scheme.Cache { return t.cache.table }

// left returns how much patience remains for something that began at a given time.
func (l *cacheLink) left(since node.Time) time.Duration {
	return max(since, l.unicast.Progress()).Add(l.t.config.Patience).Sub(l.Now())
}

func (l *cacheLink) watch(timer *node.Timer, since node.Time, expired func()) {
	if left := l.left(since); left > 0 {
		l.Set(timer, left, func() { l.watch(timer, since, expired) })
	} else {
		expired()
	}
}

// session returns the context that carries the cache protocol, or nil.
func (l *cacheLink) session() *session {
	for _, s := range l.t.sessions {
		if s.isActive() && s.settings.Cache.IsValid() && s.address.V4.IsValid() {
			return s
		}
	}
	return nil
}

// notice tells the client when the server has come within reach.
func (l *cacheLink) notice() {
	was := l.reachable
	if l.reachable = l.t.connected() && l.session() != nil; l.reachable && !was {
		l.client.Wake()
		for _, x := range l.exchanges {
			x.sent = false
		}
		l.sendExchanges()
	}
}

func (l *cacheLink) receive(c *cacheproto.Carrier, datagram []byte) {
	if message, err := c.Receive(datagram, c == &l.unicast); err != nil {
		l.Malformed(err)
	} else if message != nil {
		l.answered = false
		l.client.Receive(message)
		if c == &l.unicast && l.repeated && !l.answered && len(message) > maxNotice {
			l.slowest, l.measured = l.firstWait(), l.Now() // the first answer was late and not lost, so the wait doubles
		}
	}
}

func (l *cacheLink) emit(datagram []byte) {
	if s, t := l.session(), l.t; s != nil {
		from, to := netip.AddrPortFrom(s.address.V4, cacheproto.Port), netip.AddrPortFrom(s.settings.Cache, cacheproto.Port)
		t.packetOut = inet.Datagram{Src: from, Dst: to, Data: datagram}.Append(t.packetOut[:0])
		t.sendPacket(s, t.packetOut)
	}
}

// Insist implements [scheme.Link].
func (l *cacheLink) Insist(message []byte, giveUp func(error)) (stop func()) {
	x := &exchange{message: slices.Clone(message), since: l.Now(), giveUp: giveUp}
	l.exchanges = append(l.exchanges, x)
	if l.hopeless() != nil {
		l.repeat(x, 0)
	} else {
		l.repeat(x, l.firstWait())
		l.sendExchanges()
	}
	return func() {
		l.measure(x)
		l.end(x)
	}
}

// firstWait returns when to repeat a message. It grows in a busy cell, where repeats would fill the queue and keep it full.
func (l *cacheLink) firstWait() time.Duration {
	return min(max(2*l.peak(), l.Retry()), l.t.config.Patience)
}

func (l *cacheLink) peak() time.Duration { return l.slowest >> (l.Now().Sub(l.measured) / halfLife) }

// measure takes a round trip only from an answer in one piece to a message that was sent once (Karn's rule).
func (l *cacheLink) measure(x *exchange) {
	if l.answered = true; x.sends == 1 && l.unicast.Progress() <= x.sentAt {
		l.slowest, l.measured = max(l.Now().Sub(x.sentAt), l.peak()*15/16), l.Now()
	}
}

// hopeless returns why no message can reach the server, if waiting would not help.
func (l *cacheLink) hopeless() error {
	switch {
	case !l.t.wanted:
		return ErrDetached
	case l.t.settled() && l.session() == nil:
		return errNoServer
	}
	return nil
}

func (l *cacheLink) sendExchanges() {
	for _, x := range l.exchanges[:min(len(l.exchanges), cacheproto.MaxTransfers)] {
		if !x.sent && l.reachable {
			x.sent, x.sends, x.sentAt = true, x.sends+1, l.Now()
			l.Send(x.message)
		}
	}
}

func (l *cacheLink) repeat(x *exchange, after time.Duration) {
	l.Set(&x.timer, min(after, l.left(x.since)), func() {
		err := l.hopeless()
		if err == nil && l.left(x.since) <= 0 {
			err = scheme.ErrNoAnswer
		}
		if err != nil {
			l.end(x)
			x.giveUp(err)
			return
		}
		l.repeat(x, max(after*5/4, l.Retry()))
		if !l.unicast.Receiving() { // or the answer may be on its way
			x.sent = false
			l.sendExchanges()
		}
	})
}

func (l *cacheLink) end(x *exchange) {
	x.timer.Stop()
	l.repeated = x.sends > 1
	l.exchanges = slices.DeleteFunc(l.exchanges, func(y *exchange) bool { return y == x })
	l.sendExchanges()
}

// The rest of [scheme.Link].

func (l *cacheLink) Send(message []byte)                          { l.unicast.Send(message) }
func (l *cacheLink) Cache() *scheme.Cache                         { return l.table }
func (l *cacheLink) Now() node.Time                               { return l.t.env.Now() }
func (l *cacheLink) Set(t *node.Timer, d time.Duration, f func()) { l.t.env.Set(t, d, f) }
func (l *cacheLink) Retry() time.Duration                         { return l.t.config.Patience / 15 }
func (l *cacheLink) Random() uint32                               { return l.t.env.Rand.Uint32() }
func (l *cacheLink) Malformed(err error)                          { l.t.env.Malformed(err) }
