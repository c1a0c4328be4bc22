package gtp

import (
	"hash/maphash"
	"net/netip"
	"time"
)

// replyLifetime outlasts a peer's retransmissions.
const replyLifetime = t3Response*n3Requests + 5*time.Second

// An Origin is what it takes to answer a request. Unlike the request, it may be kept.
type Origin struct {
	From     netip.AddrPort
	sequence uint16
	answer   Type
	digest   uint64
}

// Reply answers a request, and keeps the answer for a duplicate of it.
func (e *Endpoint) Reply(o Origin, teid TEID, ies ...IE) {
	packet := e.encodeReply(o, teid, ies)
	if sorter, ok := e.control.(sortingSocket); ok {
		sorter.SendUnordered(o.From, packet)
		return
	}
	e.control.Send(o.From, packet)
}

// A sortingSocket gains by sorting datagrams. Answers may be sorted, since each names its request.
// Requests may not: a Create that overtook a Delete would be undone by it.
type sortingSocket interface {
	SendUnordered(to netip.AddrPort, data []byte)
}

// Refuse answers a request with nothing but a cause, to the tunnel that the request names, if any.
func (e *Endpoint) Refuse(in *Incoming, cause Cause) {
	e.env.Count("gtp refusal", cause.String())
	e.Reply(in.Origin, in.Tunnel(TagTEIDControl), cause.IE())
}

func (e *Endpoint) encodeReply(o Origin, teid TEID, ies []IE) []byte {
	m := New(o.answer, teid, ies...)
	m.Sequence = o.sequence
	e.out = m.Append(e.out[:0])
	if r := e.replies.find(o); r != nil {
		r.packet = append(r.packet[:0], e.out...)
	}
	return e.out
}

// isDuplicate reports whether a request has been seen before, and repeats its answer if there is one yet.
// At high rates a sequence number comes round within the lifetime, so a duplicate must also have the same bytes.
func (e *Endpoint) isDuplicate(in *Incoming, raw []byte) bool {
	in.digest = maphash.Bytes(digestSeed, raw)
	r := e.replies.find(in.Origin)
	if r == nil || e.env.Now().Sub(r.since) > replyLifetime {
		e.replies.add(in.Origin, e.env.Now())
		if !e.sweep.Running() {
			e.sweepReplies()
		}
		return false
	}
	e.env.Count("gtp request", "duplicate")
	if len(r.packet) > 0 {
		e.control.Send(in.From, r.packet)
	}
	return true
}

// sweepReplies frees the answers that can no longer be asked for, as long as any are kept.
func (e *Endpoint) sweepReplies() {
	e.replies.expire(e.env.Now().Add(-replyLifetime))
	if e.replies.len() > 0 {
		e.env.Set(&e.sweep, replyLifetime/4, e.sweepReplies)
	}
}

var digestSeed = maphash.MakeSeed()
