package ggsn

import (
	"slices"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/qos"
)

// maxUnproven is how many tunnels may be on offer to a validation server that has not been heard from.
const maxUnproven = 64

// A serverLink is the GGSN's side of its tunnels to the validation server: one for each context.
// No context waits for its tunnel. One that lacks it, because the server was away, gets it with
// its next cache packet.
type serverLink struct {
	byTEID  map[gtp.TEID]*context // by our end
	byPeer  map[gtp.TEID]*context // by the server's end
	opening int
}

type serverTunnel struct {
	teid    gtp.TEID
	control gtp.TEID
	user    gtp.Tunnel // invalid while the tunnel is opening
	waiting [][]byte
}

func (g *GGSN) offerServerTunnel(c *context) {
	if g.config.VS.IsValid() && (g.vs.opening < maxUnproven || g.gn.Answers(g.config.VS)) {
		g.openServerTunnel(c)
	}
}

func (g *GGSN) openServerTunnel(c *context) {
	t := &serverTunnel{teid: g.newTEID()}
	c.server = t
	g.vs.byTEID[t.teid] = c
	g.vs.opening++
	g.gn.Request(g.config.VS, gtp.New(gtp.CreatePDPContextRequest, 0,
		gtp.IMSI(c.imsi),
		g.gn.Recovery(),
		gtp.Subscribed.IE(),
		gtp.TagTEIDData.Tunnel(t.teid),
		gtp.TagTEIDControl.Tunnel(t.teid),
		gtp.TagNSAPI.Uint(uint32(c.nsapi)),
		gtp.EndUserAddress(c.address()),
		gtp.TagAPN.Of(c.apn.name.Append(nil)),
		gtp.TagOptions.Of(c.apn.settings.AppendCache(nil)),
		g.gn.Self(), g.gn.Self(),
		gtp.QoS(2, qos.BestEffort()),
	), func(in *gtp.Incoming) {
		g.vs.opening--
		switch {
		case in.Accepted() && c.server == t:
			t.control = in.Tunnel(gtp.TagTEIDControl)
			t.user = gtp.Tunnel{Addr: in.GSN(1), TEID: in.Tunnel(gtp.TagTEIDData)}
			g.vs.byPeer[t.user.TEID] = c
			for _, packet := range t.waiting {
				g.gn.SendData(t.user, packet)
			}
			t.waiting = nil
		case in.Accepted(): // the context has ended meanwhile
			g.gn.Request(g.config.VS, gtp.NewDelete(in.Tunnel(gtp.TagTEIDControl), c.nsapi), nil)
		case c.server == t:
			c.server = nil
			delete(g.vs.byTEID, t.teid)
		}
	})
}

func (g *GGSN) toServer(c *context, packet []byte) {
	if c.server == nil {
		g.openServerTunnel(c)
	}
	t := c.server
	switch {
	case t.isOpen():
		g.gn.SendData(t.user, packet)
	case len(t.waiting) < maxWaiting:
		t.waiting = append(t.waiting, slices.Clone(packet))
	default:
		g.env.Drop("validation server is away")
	}
}

func (t *serverTunnel) isOpen() bool { return t != nil && t.user.Addr.IsValid() }

func (g *GGSN) closeServerTunnel(c *context) {
	if t := c.server; t.isOpen() {
		g.gn.Request(g.config.VS, gtp.NewDelete(t.control, c.nsapi), nil)
		g.forgetServerTunnel(c)
	} else if t != nil {
		c.server = nil
		delete(g.vs.byTEID, t.teid)
	}
}

// forgetServerTunnel drops an open tunnel that the server no longer has. c may be nil.
func (g *GGSN) forgetServerTunnel(c *context) {
	if c != nil && c.server.isOpen() {
		delete(g.vs.byTEID, c.server.teid)
		delete(g.vs.byPeer, c.server.user.TEID)
		c.server = nil
	}
}
