package trace

import (
	"net/netip"

	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
)

// addData counts a G-PDU.
func (s *Sessions) addData(m *Message) Part {
	packet := m.Named.Get(message.Packet)
	s.settle(m, packet)
	p := s.arrival(m, m.TEID, true, 0)
	if p.Session == nil {
		p = s.presumeTunnel(m, packet)
	}
	if p.Session == nil {
		return p
	}
	before := p.Session.Address
	p.Session.learnAddress(terminalIn(packet, p.Uplink))
	if p.Session.Address != before {
		s.noteAddress(ggsnOf(m, p.Uplink), p.Session)
	}
	p.Session.gn.add(p.Uplink, packet)
	return p
}

func ggsnOf(m *Message, uplink bool) netip.Addr {
	if uplink {
		return m.Dst.Addr()
	}
	return m.Src.Addr()
}

// presumeTunnel finds the context of a tunnel whose signalling is not in the capture, by the terminal's address.
func (s *Sessions) presumeTunnel(m *Message, packet []byte) Part {
	if src, dst := inet.Addresses(packet); !src.IsGlobalUnicast() || !dst.IsGlobalUnicast() {
		return Part{}
	}
	const maxDoubted = 1024
	_, known := s.Heading(m.Src.Addr(), m.Dst.Addr())
	uplink, hasReason := comesFromTerminal(packet)
	p := Part{Uplink: s.guess(m, uplink)}
	own := terminalIn(packet, p.Uplink)
	p.Session = s.byAddress.get([2]netip.Addr{ggsnOf(m, p.Uplink), inet.Subnet(own)})
	if !s.open[p.Session] || p.Uplink && p.Session.hasUplink { // two APNs of one GGSN may have the same pool
		p.Session = s.find(m, func(c *Session) bool { return !c.Ended && c.owns(own) })
	}
	if p.Session == nil {
		p.Session = s.presume(m, 0)
		if doubted := s.doubted.get(pairOf(m)); (doubted != nil || !known && !hasReason) && len(doubted) < maxDoubted {
			s.doubted.put(pairOf(m), append(doubted, p.Session))
		}
	}
	s.noteEnd(m.Dst.Addr(), m.TEID, true, p)
	return p
}

// comesFromTerminal guesses the way of a packet, and says whether it had a reason.
// A terminal is more likely to have the private address, to ping, and to be the client.
func comesFromTerminal(packet []byte) (uplink, hasReason bool) {
	var p inet.Packet
	_ = p.Decode(inet.Filled(packet)) // what is not IP gives no reason
	_, fromPrivate := inet.PrivateBlock(p.Src)
	_, toPrivate := inet.PrivateBlock(p.Dst)
	if fromPrivate != toPrivate {
		return fromPrivate, true
	}
	if echo, ok := p.Echo(); ok {
		return !echo.Reply, true
	}
	src, dst := p.Ports()
	if src != dst {
		return src > dst, true
	}
	return p.Src.Compare(p.Dst) >= 0, false // a gateway has the first address of its pool
}

// pairOf names two nodes, whichever way a message goes between them.
func pairOf(m *Message) [2]netip.Addr {
	if m.Src.Addr().Less(m.Dst.Addr()) {
		return [2]netip.Addr{m.Src.Addr(), m.Dst.Addr()}
	}
	return [2]netip.Addr{m.Dst.Addr(), m.Src.Addr()}
}

// settle takes the first good reason for the way between two nodes. If that was guessed wrongly, the contexts since then are dropped.
func (s *Sessions) settle(m *Message, packet []byte) {
	doubted := s.doubted.get(pairOf(m))
	if doubted == nil {
		return
	}
	uplink, hasReason := comesFromTerminal(packet)
	if !hasReason {
		return
	}
	s.doubted.put(pairOf(m), nil)
	if guessed, _ := s.Heading(m.Src.Addr(), m.Dst.Addr()); guessed == uplink {
		return
	}
	s.noteHeading(m, uplink)
	for _, c := range doubted {
		c.mistaken = true
		delete(s.open, c)
	}
}

// join takes what was presumed from a tunnel's packets for a part of a context, once signalling has named that tunnel.
func (s *Sessions) join(presumed, c *Session) {
	if presumed == c || !s.open[presumed] || presumed.NSAPI != 0 || presumed.Begun || c.Begun {
		return
	}
	delete(s.open, presumed)
	presumed.partOf = c
	c.gn.up += presumed.gn.up
	c.gn.down += presumed.gn.down
	c.learnAddress(presumed.Address.V4)
	c.learnAddress(presumed.Address.V6)
}
