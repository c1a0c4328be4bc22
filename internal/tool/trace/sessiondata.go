package trace

import (
	"net/netip"

	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
)

// addData counts a G-PDU.
func (s *Sessions) addData(m *Message) Part {
	packet := m.Named.Get(message.Packet)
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
	p := Part{Uplink: s.guess(m, comesFromTerminal(packet))}
	own := terminalIn(packet, p.Uplink)
	p.Session = s.byAddress.get([2]netip.Addr{ggsnOf(m, p.Uplink), inet.Subnet(own)})
	if p.Session == nil || p.Session.Ended {
		p.Session = s.find(m, func(c *Session) bool { return !c.Ended && c.owns(own) })
	}
	if p.Session == nil {
		p.Session = s.presume(m, 0)
	}
	s.noteEnd(m.Dst.Addr(), m.TEID, true, p)
	return p
}

// comesFromTerminal guesses the way of a packet. A terminal is more likely to have the private address, to ping, and to be the client.
func comesFromTerminal(packet []byte) bool {
	var p inet.Packet
	_ = p.Decode(inet.Filled(packet)) // the caller has seen its addresses
	_, fromPrivate := inet.PrivateBlock(p.Src)
	_, toPrivate := inet.PrivateBlock(p.Dst)
	if fromPrivate != toPrivate {
		return fromPrivate
	}
	if echo, ok := p.Echo(); ok {
		return !echo.Reply
	}
	src, dst := p.Ports()
	if src != dst {
		return src > dst
	}
	return p.Src.Compare(p.Dst) >= 0 // a gateway has the first address of its pool
}
