package trace

import (
	"cmp"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
)

// gnState is what [Sessions] knows of Gn.
type gnState struct {
	// ends has the part of a message that arrives at a tunnel's end, and asked that of a request.
	ends  recent[end, Part]
	asked recent[request, Part]
	// byAddress has the context of a terminal's address at a GGSN. It joins the two tunnels of a context that is older than the capture.
	byAddress recent[[2]netip.Addr, *Session]
	// headings has the way from one node to another.
	headings recent[[2]netip.Addr, heading]
	// doubted has the contexts between two nodes whose way was guessed without a reason.
	doubted recent[[2]netip.Addr, []*Session]
	// restarts has each node's last Recovery element, and atNode its contexts.
	restarts recent[netip.Addr, string]
	atNode   map[netip.Addr]map[*Session]bool
}

// An end is where a tunnel ends. The contexts of a terminal may share one on the control plane, so there the NSAPI belongs to it.
type end struct {
	tunnel
	nsapi gsm.NSAPI
}

type heading uint8

const (
	unknownHeading heading = iota
	towardsGGSN
	towardsSGSN
)

// Heading reports whether a message on Gn goes from an SGSN to a GGSN, as far as anything is known of the two nodes.
func (s *Sessions) Heading(src, dst netip.Addr) (uplink, known bool) {
	if h := s.headings.get([2]netip.Addr{src, dst}); h != unknownHeading {
		return h == towardsGGSN, true
	}
	from, to := s.Decoder.Role(src), s.Decoder.Role(dst)
	uplink = from == SGSN || to == GGSN
	downlink := from == GGSN || to == SGSN
	return uplink, uplink != downlink && from != VS && to != VS
}

// guess is [Sessions.Heading] with a way for two nodes of which nothing is known.
func (s *Sessions) guess(m *Message, otherwise bool) (uplink bool) {
	uplink, known := s.Heading(m.Src.Addr(), m.Dst.Addr())
	if !known {
		uplink = otherwise
	}
	s.noteHeading(m, uplink)
	return uplink
}

func (s *Sessions) noteHeading(m *Message, uplink bool) {
	sgsn, ggsn := m.Src.Addr(), m.Dst.Addr()
	if !uplink {
		sgsn, ggsn = ggsn, sgsn
	}
	s.headings.put([2]netip.Addr{sgsn, ggsn}, towardsGGSN)
	s.headings.put([2]netip.Addr{ggsn, sgsn}, towardsSGSN)
}

func (s *Sessions) addGn(m *Message) Part {
	if m.Type == gtp.GPDU {
		return s.addData(m)
	}
	g := m.Named.GTP()
	s.noteRecovery(m, g)
	var p Part
	switch g.Type {
	case gtp.ErrorIndication:
		lost := gtp.Tunnel{Addr: cmp.Or(g.GSN(0), m.Src.Addr()), TEID: g.Tunnel(gtp.TagTEIDData)}
		s.end(s.ends.get(end{tunnel: tunnel{lost, true}}).Session, m, "Error Indication")
	case gtp.CreatePDPContextRequest, gtp.UpdatePDPContextRequest, gtp.DeletePDPContextRequest:
		p = s.addRequest(m, g)
	case gtp.CreatePDPContextResponse, gtp.UpdatePDPContextResponse, gtp.DeletePDPContextResponse:
		p = s.addResponse(m, g)
	}
	if p.Session == nil {
		return p
	}
	s.noteHeading(m, p.Uplink)
	s.place(p.Session, pairOf(m))
	// The header names the receiver's end, and the elements the sender's.
	back := Part{p.Session, !p.Uplink}
	s.noteEnd(m.Dst.Addr(), g.TEID, false, p)
	for _, addr := range []netip.Addr{m.Src.Addr(), g.GSN(0)} {
		s.noteEnd(addr, g.Tunnel(gtp.TagTEIDControl), false, back)
	}
	for _, addr := range []netip.Addr{m.Src.Addr(), g.GSN(1)} {
		s.noteEnd(addr, g.Tunnel(gtp.TagTEIDData), true, back)
	}
	return p
}

func (s *Sessions) noteEnd(addr netip.Addr, teid gtp.TEID, user bool, p Part) {
	e := end{tunnel: tunnel{gtp.Tunnel{Addr: addr, TEID: teid}, user}}
	if !user {
		e.nsapi = p.Session.NSAPI
	}
	if teid == 0 || !addr.IsValid() {
		return
	}
	if user && p.Uplink {
		s.join(s.ends.get(e).Session, p.Session)
		p.Session.hasUplink = true
	}
	s.ends.put(e, p)
}

// arrival returns the part of a message that has come to a known end.
func (s *Sessions) arrival(m *Message, teid gtp.TEID, user bool, nsapi gsm.NSAPI) Part {
	p := s.ends.get(end{tunnel{gtp.Tunnel{Addr: m.Dst.Addr(), TEID: teid}, user}, nsapi})
	if p.Session != nil {
		p.Session = cmp.Or(p.Session.partOf, p.Session)
	}
	if !p.Session.isCurrent(m) || p.Session.mistaken {
		return Part{}
	}
	return p
}

func (s *Sessions) addRequest(m *Message, g *gtp.Message) Part {
	key := request{m.Src.Addr(), m.Dst.Addr(), uint32(g.Sequence), false}
	nsapi := g.NSAPI()
	hasNSAPI := func(c *Session) bool { return c.NSAPI == nsapi && !c.Ended }
	var p Part
	if g.Type == gtp.CreatePDPContextRequest {
		primary := s.linked(m, g)
		p = Part{s.create(m, nsapi, s.asked.get(key).Session), true}
		if primary != nil {
			p.Session.APN = primary.APN
			p.Session.Address = primary.Address
		}
		p.Session.APN = cmp.Or(g.APN(), p.Session.APN)
		p.Session.takeAddress(g.Get(gtp.TagEndUserAddress))
	} else {
		p = cmp.Or(s.arrival(m, g.TEID, false, nsapi), s.arrival(m, g.TEID, false, 0))
	}
	if p.Session == nil {
		p.Uplink = g.Has(gtp.TagTEIDData) || s.guess(m, g.Type == gtp.DeletePDPContextRequest)
		p.Session = s.find(m, hasNSAPI)
	}
	if p.Session == nil {
		p.Session = s.presume(m, nsapi)
	}
	p.Session.NSAPI = nsapi
	s.asked.put(key, p)
	if g.Type == gtp.DeletePDPContextRequest {
		s.delete(m, g, p)
	}
	return p
}

// linked returns the context with which a secondary one shares its address, or nil.
func (s *Sessions) linked(m *Message, create *gtp.Message) *Session {
	value := create.Nth(gtp.TagNSAPI, 1)
	if len(value) == 0 {
		return nil
	}
	return s.find(m, func(c *Session) bool { return c.NSAPI == gsm.NSAPI(value[0]&0xf) })
}

// create returns the context of a request for one. earlier is that of the last request with the same sequence number, or nil.
func (s *Sessions) create(m *Message, nsapi gsm.NSAPI, earlier *Session) *Session {
	if earlier != nil && earlier.Begun && earlier.Who.Now() == m.Who() && (m.Time-earlier.Start).Abs() < RepeatTime {
		return earlier
	}
	c := s.find(m, func(c *Session) bool { return c.NSAPI == nsapi && c.Begun && !c.Ended && !c.onGn && !c.answered })
	if c == nil {
		c = s.begin(m, nsapi)
	}
	c.onGn = true
	return c
}

func (s *Sessions) addResponse(m *Message, g *gtp.Message) Part {
	p := s.asked.get(request{m.Dst.Addr(), m.Src.Addr(), uint32(g.Sequence), false})
	p.Uplink = !p.Uplink
	if g.Type == gtp.DeletePDPContextResponse && !g.Cause().Accepted() && g.Cause() != gtp.NonExistent {
		s.undelete(p.Session)
	}
	if g.Type != gtp.CreatePDPContextResponse {
		return p
	}
	if p.Session == nil && g.Cause().Accepted() {
		p = Part{Session: s.presume(m, 0)}
	}
	if !g.Cause().Accepted() {
		s.end(p.Session, m, "refused: "+g.Cause().String())
	} else {
		p.Session.takeAddress(g.Get(gtp.TagEndUserAddress))
		s.noteAddress(g.GSN(1), p.Session)
	}
	return p
}

func (s *Sessions) noteAddress(ggsn netip.Addr, c *Session) {
	for _, own := range []netip.Addr{c.Address.V4, c.Address.V6} {
		if own.IsValid() {
			s.byAddress.put([2]netip.Addr{ggsn, inet.Subnet(own)}, c)
		}
	}
}

// addGTPv2 follows a session of LTE as one context.
func (s *Sessions) addGTPv2(m *Message) {
	l := m.Named.List
	sequence := l.Uint(message.LongSequence)
	p := s.arrival(m, gtp.TEID(l.Uint(message.TEID)), false, 0)
	switch gtpv2.Type(m.Named.Code) {
	case gtpv2.CreateSessionRequest:
		key := request{m.Src.Addr(), m.Dst.Addr(), sequence, true}
		bearer := gsm.NSAPI(gtpv2.Bearer.Form.Parts.Split(l.Get(gtpv2.Bearer)).Uint(gtpv2.BearerID) & 0xf)
		p = Part{s.create(m, bearer, s.asked.get(key).Session), true}
		p.Session.APN, _ = gsm.DecodeAPN(l.Get(gtpv2.APN))
		s.asked.put(key, p)
	case gtpv2.CreateSessionResponse:
		p = Part{Session: s.asked.get(request{m.Dst.Addr(), m.Src.Addr(), sequence, true}).Session}
		if cause, accepted := gtpv2.Outcome(l); !accepted {
			s.end(p.Session, m, "refused: "+cause)
		} else if p.Session != nil {
			p.Session.Address = gtpv2.DecodeAllocation(l.Get(gtpv2.Allocation))
		}
	case gtpv2.DeleteSessionRequest:
		s.end(p.Session, m, "session deleted")
	case gtpv2.DeleteBearerRequest:
		if p.Session != nil && gsm.NSAPI(l.Uint(gtpv2.BearerID)&0xf) == p.Session.NSAPI {
			s.end(p.Session, m, "default bearer deleted")
		}
	}
	if p.Session == nil {
		return
	}
	gtpv2.Ends(l, func(e gtpv2.End, user bool) {
		for _, addr := range []netip.Addr{e.V4, e.V6} {
			s.ends.put(end{tunnel: tunnel{gtp.Tunnel{Addr: addr, TEID: gtp.TEID(e.TEID)}, user}}, Part{p.Session, !p.Uplink})
		}
	})
}
