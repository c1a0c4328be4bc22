package ggsn

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/node"
)

// A session names a context as its terminal does.
type session struct {
	imsi  gsm.IMSI
	nsapi gsm.NSAPI
}

// A tunnelKey is a [gtp.Tunnel] without a pointer in it, so the collector skips a million of them.
type tunnelKey struct {
	addr [16]byte
	teid gtp.TEID
}

func keyOf(t gtp.Tunnel) tunnelKey { return tunnelKey{t.Addr.As16(), t.TEID} }

// A context is one PDP context.
type context struct {
	session
	teid          gtp.TEID // ours, on both planes
	v4, v6        slot
	apn           *apn
	control, user gtp.Tunnel // at the SGSN
	server        *serverTunnel
	advertising   *node.Timer // nil without IPv6
	// direct says that user is at a radio network controller, and interrupted that this has lost it.
	direct, interrupted bool
}

func (c *context) address() gsm.PDPAddress {
	return gsm.AddressOf(c.apn.v4.addr(c.v4), c.apn.v6.addr(c.v6))
}

// owns reports whether a terminal may send from an address.
func (c *context) owns(a netip.Addr) bool {
	if a.Is4() {
		return c.v4 != 0 && c.apn.v4.slotOf(a) == c.v4
	}
	return c.v6 != 0 && c.apn.v6.slotOf(a) == c.v6
}

func (g *GGSN) newTEID() gtp.TEID {
	g.lastTEID++
	for g.lastTEID == 0 || g.byTEID[g.lastTEID] != nil || g.vs.byTEID[g.lastTEID] != nil {
		g.lastTEID++
	}
	return g.lastTEID
}

// bind points a context at the SGSN that a request names.
func (g *GGSN) bind(c *context, in *gtp.Incoming) {
	c.control.Addr = in.GSN(0)
	c.user = gtp.Tunnel{Addr: in.GSN(1), TEID: in.Tunnel(gtp.TagTEIDData)}
	if in.Has(gtp.TagTEIDControl) {
		c.control.TEID = in.Tunnel(gtp.TagTEIDControl)
	}
	c.direct = in.Uint(gtp.TagDirectTunnel)&directTunnel != 0
	c.interrupted = false
	g.bySGSN[keyOf(c.user)] = c
	g.gn.Hold(c.control.Addr, in)
}

func (g *GGSN) unbind(c *context) {
	if key := keyOf(c.user); g.bySGSN[key] == c {
		delete(g.bySGSN, key)
	}
	g.gn.Release(c.control.Addr)
}

// remove forgets a context without telling its SGSN.
func (g *GGSN) remove(c *context, why string) {
	g.env.Count("context removed", why)
	g.closeServerTunnel(c)
	if c.advertising != nil {
		c.advertising.Stop()
	}
	g.unbind(c)
	c.releaseAddresses()
	delete(g.byTEID, c.teid)
	delete(g.bySession, c.session)
}

// handleBroken takes an Error Indication: the peer has no such context (TS 23.007).
func (g *GGSN) handleBroken(t gtp.Tunnel) {
	switch c := g.bySGSN[keyOf(t)]; {
	case t.Addr == g.config.VS:
		g.forgetServerTunnel(g.vs.byPeer[t.TEID])
	case c == nil:
	case c.direct:
		g.mendDirectTunnel(c)
	default:
		g.remove(c, "error indication")
	}
}

func (g *GGSN) handlePeerLost(peer netip.Addr) {
	var lost []*context
	for _, c := range g.byTEID {
		if peer == g.config.VS {
			g.forgetServerTunnel(c)
		} else if c.control.Addr == peer {
			lost = append(lost, c)
		}
	}
	slices.SortFunc(lost, func(a, b *context) int { return cmp.Compare(a.teid, b.teid) })
	for _, c := range lost {
		g.remove(c, "SGSN lost")
	}
}
