package ggsn

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/node"
)

// echoPort is the UDP echo service of the built-in gateway (RFC 862).
const echoPort = 7

func (g *GGSN) handleData(teid gtp.TEID, packet []byte) bool {
	if c := g.byTEID[teid]; c != nil {
		g.fromTerminal(c, packet)
	} else if c := g.vs.byTEID[teid]; c != nil {
		g.sendDown(c, packet)
	} else {
		return false
	}
	return true
}

func (g *GGSN) sendDown(c *context, packet []byte) {
	if c.interrupted {
		g.env.Drop("direct tunnel is interrupted")
		return
	}
	g.gn.SendData(c.user, packet)
}

func (g *GGSN) fromTerminal(c *context, packet []byte) {
	var p inet.Packet
	if err := p.Decode(packet); err != nil {
		g.env.Malformed(err)
		return
	}
	if c.v6 != 0 && p.Src.Is6() && g.serveLink(c, &p) {
		return
	}
	if !c.owns(p.Src) {
		g.env.Drop("source is not the context's address")
		return
	}
	pool := c.apn.pool(p.Dst)
	switch {
	case p.Dst == pool.gateway:
		g.toGateway(c, &p, packet)
	case pool.prefix.Contains(p.Dst):
		g.toTerminal(c.apn, p.Dst, packet)
	case g.device == nil:
		g.env.Drop("no route")
	case g.isShielded(p.Dst):
		g.env.Drop("destination is in the core network")
	default:
		g.device.Write(packet)
	}
}

func (g *GGSN) isShielded(a netip.Addr) bool {
	return !a.IsGlobalUnicast() || a.Is4In6() || a == g.config.Addr || slices.Contains(g.config.Shielded, a)
}

// toGateway serves a packet for the gateway's own address.
func (g *GGSN) toGateway(c *context, p *inet.Packet, packet []byte) {
	d, isUDP := p.Datagram()
	e, isEcho := p.Echo()
	switch {
	case isUDP && cacheproto.IsPort(d.Dst.Port()) && p.Dst == c.apn.settings.Cache:
		g.toServer(c, packet)
	case g.device != nil:
		g.device.Write(packet)
	case isEcho && !e.Reply:
		g.out = e.Answer().Append(g.out[:0])
		g.sendDown(c, g.out)
	case isUDP && d.Dst.Port() == echoPort:
		g.out = inet.Datagram{Src: d.Dst, Dst: d.Src, Data: d.Data}.Append(g.out[:0])
		g.sendDown(c, g.out)
	case inet.IsEchoFragment(packet):
		g.out = inet.AppendEchoFragment(g.out[:0], packet)
		g.sendDown(c, g.out)
	default:
		g.env.Drop("no such service at the gateway")
	}
}

func (g *GGSN) toTerminal(a *apn, dst netip.Addr, packet []byte) {
	pool := a.pool(dst)
	if c := pool.user(pool.slotOf(dst)); c != nil {
		g.sendDown(c, packet)
	} else if s := a.byAddr[dst]; s != nil {
		g.invite(s, packet)
	} else {
		g.env.Drop("no context has the address")
	}
}

func (g *GGSN) fromDevice(raw node.Packet) {
	var p inet.Packet
	if err := p.Decode(raw.Data); err != nil {
		g.env.Malformed(err)
		return
	}
	for _, a := range g.apns {
		if pool := a.pool(p.Dst); pool != nil && pool.prefix.Contains(p.Dst) {
			g.toTerminal(a, p.Dst, raw.Data)
			return
		}
	}
	g.env.Drop("no route")
}
