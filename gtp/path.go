package gtp

import (
	"net/netip"
	"time"

	"github.com/plmn/plmn/node"
)

// Path management (TS 29.060 §7.2, TS 23.007).
const (
	echoInterval = time.Minute
	// maxSilent is how many echoes in a row may go unanswered before a peer's contexts are given up.
	maxSilent = 3
)

// A path is what we know of one peer.
type path struct {
	holds    int
	heard    bool // since it last failed to answer
	silent   int
	checking bool // an echo is out, to check its counter
	recovery int  // -1 until the peer has told
	echo     node.Timer
}

// Hold says that one more context depends on a peer, which is supervised until the last is released.
// from is the peer's message that made the context, or nil.
func (e *Endpoint) Hold(peer netip.Addr, from *Incoming) {
	p := e.paths[peer]
	if p == nil {
		p = &path{recovery: -1}
		e.paths[peer] = p
		e.env.Set(&p.echo, echoInterval, func() { e.supervise(peer, p) })
		if from != nil {
			e.note(peer, p, from)
		}
	}
	p.holds++
}

// Release undoes one [Endpoint.Hold].
func (e *Endpoint) Release(peer netip.Addr) { e.paths[peer].holds-- }

// Answers reports whether a held peer has been heard since it last left an echo unanswered.
func (e *Endpoint) Answers(peer netip.Addr) bool {
	p := e.paths[peer]
	return p != nil && p.heard
}

func (e *Endpoint) supervise(peer netip.Addr, p *path) {
	if p.holds == 0 {
		delete(e.paths, peer)
		return
	}
	e.env.Set(&p.echo, echoInterval, func() { e.supervise(peer, p) })
	e.Request(peer, New(EchoRequest, 0), func(in *Incoming) {
		if in != nil {
			return
		}
		p.heard = false
		p.silent++
		if p.silent == maxSilent {
			e.lose(peer, "failed")
		}
	})
}

// notePeer reads what a message says of its sender's health.
func (e *Endpoint) notePeer(in *Incoming) {
	peer := in.From.Addr()
	if in.Type >= CreatePDPContextRequest && in.Type <= UpdatePDPContextResponse && in.Has(TagGSNAddress) {
		peer = in.GSN(0)
	}
	if p := e.paths[peer]; p != nil {
		e.note(peer, p, in)
	}
}

func (e *Endpoint) note(peer netip.Addr, p *path, in *Incoming) {
	p.heard = true
	p.silent = 0
	told := in.Get(TagRecovery)
	if told == nil {
		return
	}
	before := p.recovery
	// A counter that has gone back a little is from a late message (TS 23.007 §18). Only an echo shows that it has really done so.
	if back := uint8(before) - told[0]; before >= 0 && back > 0 && back < 128 && in.Type != EchoResponse {
		e.recheck(peer, p)
		return
	}
	p.recovery = int(told[0])
	if before >= 0 && before != p.recovery && p.holds > 0 {
		e.lose(peer, "restarted")
	}
}

func (e *Endpoint) recheck(peer netip.Addr, p *path) {
	if !p.checking {
		p.checking = true
		e.Request(peer, New(EchoRequest, 0), func(*Incoming) { p.checking = false })
	}
}

func (e *Endpoint) lose(peer netip.Addr, why string) {
	e.env.Count("gtp peer", why)
	e.env.Log.Info("lost a Gn peer", "peer", peer, "reason", why)
	e.handler.PeerLost(peer)
}
