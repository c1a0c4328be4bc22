package trace

import (
	"cmp"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

func (s *Sessions) addGb(m *Message) Part {
	p := Part{Uplink: m.Uplink}
	switch {
	case m.who == nil:
	case m.Named.Kind == message.Unitdata:
		p.Session = s.carrierOf(m)
	case m.Named.Protocol != message.NAS:
	case nas.Type(m.Named.Code).IsSM():
		p.Session = s.followSM(m, m.Named.NAS())
	default:
		s.followGMM(m, m.Named.NAS())
	}
	return p
}

// carrierOf counts a user's packet, and returns its context.
func (s *Sessions) carrierOf(m *Message) *Session {
	nsapi := gsm.NSAPI(m.Named.Uint(message.NSAPI))
	packet := m.Named.Get(message.Packet)
	own := terminalIn(packet, m.Uplink)
	c := cmp.Or(
		s.find(m, func(c *Session) bool { return c.NSAPI == nsapi }),
		s.find(m, func(c *Session) bool { return c.NSAPI == 0 && !c.Ended && c.owns(own) }),
		s.find(m, func(c *Session) bool { return c.NSAPI == 0 && !c.Ended && c.Address.Type == 0 }))
	switch {
	case c == nil && !own.IsGlobalUnicast():
		return nil
	case c == nil:
		c = s.presume(m, nsapi)
	}
	c.NSAPI = nsapi
	c.learnAddress(own)
	c.gb.add(m.Uplink, packet)
	return c
}

func (s *Sessions) followGMM(m *Message, n *nas.Message) {
	var cause string
	switch {
	case n.Type == nas.AttachAccept:
		cause = "new attach"
	case n.Type == nas.DetachRequest && !m.Uplink:
		cause = "detached by the network"
	case n.Type == nas.DetachRequest && n.DetachKind() != nas.IMSIDetach:
		cause = "detached"
	case n.Type == nas.UpdateRequest && n.Has(nas.ContextStatus):
		s.endInactive(m, nas.NSAPISet(n.Uint(nas.ContextStatus)))
		return
	default:
		return
	}
	for _, c := range s.of(m) {
		s.end(c, m, cause)
	}
}

// endInactive ends the contexts that a terminal has dropped without a word.
func (s *Sessions) endInactive(m *Message, active nas.NSAPISet) {
	for _, c := range s.of(m) {
		if c.NSAPI != 0 && !active.Has(c.NSAPI) {
			s.end(c, m, "inactive at the terminal")
		}
	}
}

func (s *Sessions) followSM(m *Message, n *nas.Message) *Session {
	ti := n.TI
	if !m.Uplink {
		ti = ti.Peer()
	}
	c := s.find(m, func(c *Session) bool { return c.TI != nil && *c.TI == ti })
	switch n.Type {
	case nas.ActivateRequest, nas.SecondaryRequest:
		if isRepeat := c != nil && c.Begun && !c.answered && !c.Ended; !isRepeat {
			c = s.begin(m, n.NSAPI())
			c.APN, _ = gsm.DecodeAPN(n.Get(nas.APN))
		}
	case nas.ActivateAccept, nas.ModifyRequest, nas.ModifyOrder, nas.DeactivateRequest:
		c = cmp.Or(c, s.find(m, func(c *Session) bool { return c.TI == nil && !c.Ended && fitsAddress(c, n) }))
		if c == nil {
			c = s.presume(m, 0)
		}
	}
	if c == nil {
		return nil
	}
	c.TI = &ti
	c.answered = c.answered || !m.Uplink
	cause := nas.SessionCause.Of(n.Get(nas.SessionCause)).Text
	switch n.Type {
	case nas.ActivateRequest, nas.ActivateAccept:
		c.takeAddress(n.Get(nas.Address))
	case nas.ActivateReject, nas.SecondaryReject:
		s.end(c, m, "refused: "+cause())
	case nas.DeactivateRequest:
		s.end(c, m, cause())
	}
	return c
}

// fitsAddress reports whether a message names no address, or that of a context.
func fitsAddress(c *Session, n *nas.Message) bool {
	address, _ := gsm.DecodePDPAddress(n.Get(nas.Address))
	return address.Type == 0 || c.owns(address.V4) || c.owns(address.V6)
}
