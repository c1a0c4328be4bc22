package ggsn

import (
	"time"

	"github.com/plmn/plmn/internal/wire/inet"
)

// The pauses between router advertisements (TS 29.061 §11.2.1.3.4).
const (
	firstPause       = time.Second
	lastInitialPause = 8 * time.Second
	advertInterval   = 6 * time.Hour // MaxRtrAdvInterval, a third of the router's lifetime
)

// serveLink is the router of a context's IPv6 link. It reports whether the packet was for it.
func (g *GGSN) serveLink(c *context, p *inet.Packet) bool {
	gateway := c.apn.v6.gateway
	router := inet.LinkLocal(gateway)
	target, isSolicitation := p.SolicitedNeighbour()
	echo, isEcho := p.Echo()
	switch {
	case p.IsSolicitation():
		g.advertise(c)
	case isSolicitation && (target == router || target == gateway) && !p.Src.IsUnspecified():
		g.out = inet.AppendNeighbourAdvertisement(g.out[:0], target, p.Src)
		g.sendDown(c, g.out)
	case isSolicitation: // nobody else is on the link
	case isEcho && !echo.Reply && p.Dst == router:
		g.out = echo.Answer().Append(g.out[:0])
		g.sendDown(c, g.out)
	default:
		return false
	}
	return true
}

// keepAdvertising advertises now, and again after a pause. The first pauses are short, and double each time.
func (g *GGSN) keepAdvertising(c *context, pause time.Duration) {
	g.advertise(c)
	if pause > lastInitialPause {
		pause = advertInterval
	}
	g.env.Set(c.advertising, pause, func() { g.keepAdvertising(c, 2*pause) })
}

// advertise tells a terminal its IPv6 prefix.
func (g *GGSN) advertise(c *context) {
	pool := c.apn.v6
	g.out = inet.AppendAdvertisement(g.out[:0], inet.LinkLocal(pool.gateway), pool.addr(c.v6), c.apn.settings.MTU)
	g.sendDown(c, g.out)
}
