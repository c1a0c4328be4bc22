package mt

import (
	"errors"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

const (
	// maxReads is how many reads may wait at once.
	maxReads = 4096
	// transferBudget is how many bytes of long messages a terminal holds.
	transferBudget = 16 << 20
)

var errNoServer = errors.New("the network has no validation server, or the terminal has no IPv4 context")

// A cacheLink is the [scheme.Link] of a terminal, on one of the two ports.
type cacheLink struct {
	port uint16
	// deliver gets each message.
	deliver            func([]byte)
	t                  *Terminal
	table              *scheme.Cache
	client             scheme.Client
	unicast, broadcast cacheproto.Carrier
	budget             int
	reads              int
	reachable          bool
	exchanges
}

// start leaves the client, and what is done with messages, to its caller.
func (l *cacheLink) start(t *Terminal, port uint16, disk scheme.Disk) {
	l.t = t
	l.port = port
	l.budget = transferBudget
	l.table = scheme.NewCache(t.config.CacheSize, disk)
	l.unicast = cacheproto.Carrier{Env: t.env, Retry: l.Retry(), Budget: &l.budget, Emit: l.emit}
	l.broadcast = l.unicast
	l.pace = pace{patience: t.config.Patience, retry: l.Retry()}
	l.unicast.Expected = func() int { return max(len(l.open), 1) }
	l.unicast.Echoed = l.handleEchoed
}

// linkAt returns the link that has a port, or nil.
func (t *Terminal) linkAt(port uint16) *cacheLink {
	for _, l := range t.links {
		if l.port == port {
			return l
		}
	}
	return nil
}

// noticeServer tells the clients when the server has come within reach.
func (t *Terminal) noticeServer() {
	for _, l := range t.links {
		l.notice()
	}
}

// leaveServer calls done when each client has said that it is ready for a detach.
func (t *Terminal) leaveServer(done func()) {
	left := len(t.links)
	for _, l := range t.links {
		l.client.Leave(func() {
			left--
			if left == 0 {
				done()
			}
		})
	}
}

// Get reads an item through the cache. It fails if no answer can be trusted within the terminal's
// patience, which starts again with each piece of a long item. The value must not be changed.
func (t *Terminal) Get(id scheme.ID, done func(scheme.Result)) { t.cache.get(id, done) }

func (l *cacheLink) get(id scheme.ID, done func(scheme.Result)) {
	l.await(l.t.config.Scheme.Wait, func(finish func(scheme.Result)) { l.client.Get(id, finish) }, done)
}

// A wait is something that needs the server, and has a user waiting for it.
type wait struct {
	link  *cacheLink
	done  func(scheme.Result) // nil once it has ended
	since node.Time
	timer node.Timer
}

// await begins something that needs the server, and gives it up when the patience has ended after some extra time.
func (l *cacheLink) await(extra time.Duration, begin func(finish func(scheme.Result)), done func(scheme.Result)) {
	t := l.t
	if l.reads == maxReads {
		done(scheme.Result{Err: errors.New("too many reads are waiting")})
		return
	}
	w := &wait{link: l, done: done, since: t.env.Now().Add(extra)}
	l.reads++
	before := l.insisted
	begin(w.finish)
	if w.done == nil {
		return
	}
	if l.insisted == before {
		l.revive()
	}
	l.hasten()
	w.watch()
	t.backoff.Stop() // the user is waiting, so there is no sense in a pause before the next attach
	t.reconcile()
}

func (w *wait) finish(result scheme.Result) {
	if done := w.done; done != nil {
		w.done = nil
		w.timer.Stop()
		w.link.reads--
		done(result)
	}
}

func (w *wait) watch() {
	if left := w.link.left(w.since); left > 0 {
		w.link.Set(&w.timer, left, w.watch)
	} else {
		w.finish(scheme.Result{Err: scheme.ErrNoAnswer})
	}
}

// Cache returns the terminal's table, to look at.
func (t *Terminal) Cache() *scheme.Cache { return t.cache.table }

// left returns how much patience remains for something that began at a given time.
func (l *cacheLink) left(since node.Time) time.Duration {
	return max(since, l.unicast.Progress()).Add(l.t.config.Patience).Sub(l.Now())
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

func (l *cacheLink) notice() {
	was := l.reachable
	l.reachable = l.t.connected() && l.session() != nil
	if l.reachable && !was {
		l.client.Wake()
		l.presumeAllLost()
	}
}

func (l *cacheLink) receive(c *cacheproto.Carrier, datagram []byte) {
	before := c.Progress()
	message, err := c.Receive(datagram, c == &l.unicast)
	progressed := c == &l.unicast && c.Progress() != before
	if progressed {
		l.handleProgress()
	}
	if err != nil {
		l.Malformed(err)
	} else if message != nil {
		l.deliver(message)
	}
	if progressed {
		l.sendExchanges()
	}
}

func (l *cacheLink) emit(datagram []byte) {
	if s, t := l.session(), l.t; s != nil {
		from := netip.AddrPortFrom(s.address.V4, l.port)
		to := netip.AddrPortFrom(s.settings.Cache, l.port)
		t.packetOut = inet.Datagram{Src: from, Dst: to, Data: datagram}.Append(t.packetOut[:0])
		t.sendPacket(s, t.packetOut)
	}
}

// The rest of [scheme.Link].

func (l *cacheLink) Send(message []byte)                          { l.unicast.Send(message) }
func (l *cacheLink) Cache() *scheme.Cache                         { return l.table }
func (l *cacheLink) Now() node.Time                               { return l.t.env.Now() }
func (l *cacheLink) Set(t *node.Timer, d time.Duration, f func()) { l.t.env.Set(t, d, f) }
func (l *cacheLink) Retry() time.Duration                         { return l.t.config.Patience / 15 }
func (l *cacheLink) Random() uint32                               { return l.t.env.Rand.Uint32() }
func (l *cacheLink) Malformed(err error)                          { l.t.env.Malformed(err) }
