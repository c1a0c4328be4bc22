package role

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/inet"
)

// A pinger drafts the packets of a context.
type pinger struct{ sequence uint16 }

// draft returns a ping between a context's address and the gateway. For a context that has only IPv6
// it is a router solicitation, or a ping from the router.
func (p *pinger) draft(own gsm.PDPAddress, gateway netip.Addr, downlink bool) []byte {
	const id, size = 1, 56
	p.sequence++
	e := inet.Echo{Src: own.V4, Dst: gateway, ID: id, Seq: p.sequence, Data: make([]byte, size)}
	switch {
	case own.V4.IsValid() && gateway.Is4():
	case own.V6.IsValid() && !downlink:
		return inet.AppendSolicitation(nil, inet.LinkLocal(own.V6))
	case own.V6.IsValid():
		e.Src = own.V6
		e.Dst = inet.LinkLocal(netip.IPv6Loopback())
	default: // there is no context
		e.Src = netip.IPv4Unspecified()
		e.Dst = netip.IPv4Unspecified()
	}
	if downlink {
		e.Src, e.Dst = e.Dst, e.Src
	}
	return e.Append(nil)
}

// reply returns the answer to a packet, if that is a ping.
func reply(packet []byte) []byte {
	var p inet.Packet
	if p.Decode(packet) != nil {
		return nil
	}
	if e, ok := p.Echo(); ok && !e.Reply {
		return e.Answer().Append(nil)
	}
	return nil
}
