package gtp

import (
	"net/netip"
	"time"

	"github.com/plmn/plmn/node"
)

// Reliable delivery of signalling (TS 29.060 §7.6).
const (
	t3Response = 3 * time.Second
	n3Requests = 5
	// maxPending is how many requests may await an answer: half of the sequence numbers.
	maxPending = 1 << 15
)

// An exchange names the answer that a request waits for.
type exchange struct {
	peer     netip.Addr
	sequence uint16
	answer   Type
}

type pendingRequest struct {
	timer node.Timer
	done  func(*Incoming)
}

// Request sends m to a peer until it is answered. Then done, if it is not nil, gets the answer, or
// nil if none came or too many requests are waiting. done is never called before Request returns.
func (e *Endpoint) Request(to netip.Addr, m *Message, done func(*Incoming)) {
	if done == nil {
		done = func(*Incoming) {}
	}
	if len(e.pending) >= maxPending {
		e.env.Drop("too many GTP requests")
		e.env.After(0, func() { done(nil) })
		return
	}
	x := exchange{to, e.sequence + 1, m.Type.Answer()}
	for e.pending[x] != nil {
		x.sequence++
	}
	e.sequence, m.Sequence = x.sequence, x.sequence
	e.insist(x, netip.AddrPortFrom(to, ControlPort), m.Append(make([]byte, 0, 160)), done)
}

// ReplyAndAwait is [Endpoint.Reply] for the one response that is itself acknowledged, the SGSN
// Context Response. It is sent until done gets the acknowledgement, or nil.
func (e *Endpoint) ReplyAndAwait(o Origin, teid TEID, done func(*Incoming), ies ...IE) {
	x := exchange{o.From.Addr(), o.sequence, o.answer.Answer()}
	if earlier := e.pending[x]; earlier != nil {
		e.env.Set(&earlier.timer, 0, func() { earlier.done(nil) })
	}
	e.insist(x, o.From, append([]byte(nil), e.encodeReply(o, teid, ies)...), done)
}

func (e *Endpoint) insist(x exchange, to netip.AddrPort, packet []byte, done func(*Incoming)) {
	p := &pendingRequest{done: done}
	e.pending[x] = p
	e.env.Repeat(&p.timer, t3Response, n3Requests, func() { e.control.Send(to, packet) }, func() {
		delete(e.pending, x)
		e.env.Count("gtp request", "unanswered")
		done(nil)
	})
}

func (e *Endpoint) complete(in *Incoming) {
	x := exchange{in.From.Addr(), in.Sequence, in.Type}
	p := e.pending[x]
	if p == nil {
		e.env.Drop("GTP response to no request")
		return
	}
	delete(e.pending, x)
	p.timer.Stop()
	p.done(in)
}

// Accepted reports whether a request was answered with a cause of success. in may be nil.
func (in *Incoming) Accepted() bool { return in != nil && in.Cause().Accepted() }
