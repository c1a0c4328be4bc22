package sgsn

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/node"
)

type contextState uint8

const (
	creating     contextState = iota // waiting for the GGSN
	active                           // has a tunnel
	deactivating                     // has none any more, and waits for the terminal
	deleted
)

// A context is one PDP context.
type context struct {
	gtp.PDPContext
	mobile  *mobile
	state   contextState
	teid    gtp.TEID   // ours, on both planes
	forward gtp.Tunnel // at the new SGSN, once the terminal has departed
	// request and accept let a repeated Activate PDP Context Request get the same answer.
	request, accept []byte
	retry           node.Timer
	modification

	down sndcp.Sender
	up   sndcp.Receiver
}

// ti returns the transaction identifier as we send it.
func (c *context) ti() nas.TI { return nas.TI{Value: c.TI, Reply: !c.NetworkTI} }

func (ms *mobile) context(nsapi gsm.NSAPI) *context {
	for _, c := range ms.contexts {
		if c.NSAPI == nsapi {
			return c
		}
	}
	return nil
}

// transaction returns the context that a terminal's message belongs to, or nil.
func (ms *mobile) transaction(m *nas.Message) *context {
	for _, c := range ms.contexts {
		if c.ti() == m.TI.Peer() {
			return c
		}
	}
	return nil
}

func (s *SGSN) newContext(ms *mobile, pdp gtp.PDPContext) *context {
	c := &context{PDPContext: pdp, mobile: ms, teid: s.newTEID()}
	s.byTEID[c.teid] = c
	ms.contexts = append(ms.contexts, c)
	return c
}

// connect makes a context active, with the tunnel that it names. from is the GGSN's answer, or nil.
func (s *SGSN) connect(c *context, from *gtp.Incoming) {
	c.state = active
	s.byGGSN[c.User] = c
	s.gn.Hold(c.Control.Addr, from)
}

func (s *SGSN) disconnect(c *context) {
	if c.state != active {
		return
	}
	c.state = deactivating
	if s.byGGSN[c.User] == c {
		delete(s.byGGSN, c.User)
	}
	s.gn.Release(c.Control.Addr)
}

// reconnect takes from a GGSN's answer whatever it says of its end of the tunnel.
func (s *SGSN) reconnect(c *context, in *gtp.Incoming) {
	s.disconnect(c)
	c.Control = gtp.Tunnel{Addr: cmp.Or(in.GSN(0), c.Control.Addr), TEID: cmp.Or(in.Tunnel(gtp.TagTEIDControl), c.Control.TEID)}
	c.User = gtp.Tunnel{Addr: cmp.Or(in.GSN(1), c.User.Addr), TEID: cmp.Or(in.Tunnel(gtp.TagTEIDData), c.User.TEID)}
	if in.Require(gtp.TagQoS) == nil {
		// The GGSN may lower what we have offered. What it leaves out or raises stays as it was.
		told := in.Get(gtp.TagQoS)
		if !slices.Equal(told, c.QoS) {
			c.QoS = gtp.QoS(told[0], qos.Negotiate(told[1:], c.QoS[1:])).Value
		}
	}
	s.connect(c, in)
}

// deleteContext removes a context here and at its GGSN, and then calls done, if it is not nil.
func (s *SGSN) deleteContext(c *context, done func()) {
	ms := c.mobile
	if c.state == active && !ms.offered {
		s.gn.Request(c.Control.Addr, gtp.NewDelete(c.Control.TEID, c.NSAPI), func(*gtp.Incoming) {
			if done != nil {
				done()
			}
		})
	} else if done != nil {
		defer done()
	}
	s.disconnect(c)
	c.state = deleted
	ms.ended = ms.ended.With(c.NSAPI)
	ms.endedAt = s.env.Now()
	c.endOrder(errEnded)
	c.retry.Stop()
	s.unhold(ms, c.accept) // or the terminal would take it for the answer to its next request
	delete(s.byTEID, c.teid)
	ms.contexts = slices.DeleteFunc(ms.contexts, func(d *context) bool { return d == c })
}

// handleBroken takes an Error Indication: the GGSN has no such context (TS 23.007).
func (s *SGSN) handleBroken(t gtp.Tunnel) {
	if c := s.byGGSN[t]; c != nil {
		s.deactivate(c, nas.ReactivationRequested)
	}
}

func (s *SGSN) handlePeerLost(peer netip.Addr) {
	if peer == s.config.VS {
		s.serverLife++
		s.stopBroadcasts()
		return
	}
	var lost []*context
	for _, c := range s.byTEID {
		if c.state == active && c.Control.Addr == peer {
			lost = append(lost, c)
		}
	}
	slices.SortFunc(lost, func(a, b *context) int { return cmp.Compare(a.teid, b.teid) })
	for _, c := range lost {
		s.deactivate(c, nas.ReactivationRequested)
	}
}

// lateUplink is how long packets may still be on their way for a context that has ended.
const lateUplink = 30 * time.Second

// handleUplink relays one SNDCP segment. The context is found among the sender's own, so no terminal can use another's.
func (s *SGSN) handleUplink(ms *mobile, info []byte) {
	var segment sndcp.Segment
	if err := segment.Decode(info); err != nil {
		s.env.Malformed(err)
		return
	}
	c := ms.context(segment.NSAPI)
	if c == nil || c.state != active {
		s.env.Drop("no such context")
		// So late, the terminal has missed the end of a context. We no longer know its transaction, and can only start afresh.
		if c == nil && ms.phase == attached && ms.ended.Has(segment.NSAPI) && s.env.Now().Sub(ms.endedAt) > lateUplink {
			s.Detach(ms.imsi, true)
		}
		return
	}
	if packet, err := c.up.Add(s.env.Now(), &segment); err != nil {
		s.env.Malformed(err)
	} else if packet != nil {
		s.gn.SendData(c.User, packet)
	}
}

func (s *SGSN) handleDownlink(teid gtp.TEID, packet []byte) bool {
	c, b := s.byTEID[teid], s.broadcasts[teid]
	switch {
	case c == nil && b == nil:
		return false
	case len(packet) > sndcp.MaxPacket:
		s.env.Drop("packet too long")
	case c != nil:
		s.relayDown(c, packet)
	default:
		s.broadcast(b, packet)
	}
	return true
}

func (s *SGSN) relayDown(c *context, packet []byte) {
	ms, sapi := c.mobile, llc.SAPI(c.SAPI)
	switch {
	case s.canReceive(c):
		c.down.Split(&s.segmentOut, c.NSAPI, packet, ms.link.N201(sapi), func(segment []byte) { s.transmit(ms, sapi, segment) })
	case c.forward.Addr.IsValid():
		s.gn.SendData(c.forward, packet)
	case c.state > active || ms.phase > attached:
		s.env.Drop("context is ending")
	default:
		s.hold(ms, c, packet)
	}
}
