package ggsn

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
)

// addressed returns the context that a request names by TEID and NSAPI, or nil.
func (g *GGSN) addressed(in *gtp.Incoming) *context {
	c := g.byTEID[in.TEID]
	if in.TEID == 0 && in.Type == gtp.UpdatePDPContextRequest { // an SGSN that got the context over GTPv0
		c = g.bySession[session{in.IMSI(), in.NSAPI()}]
	}
	if c == nil || c.nsapi != in.NSAPI() {
		return nil
	}
	return c
}

// update moves a context to the SGSN that now serves its terminal (TS 29.060 §7.3.3).
func (g *GGSN) update(in *gtp.Incoming) {
	c := g.addressed(in)
	if c == nil {
		g.gn.Refuse(in, gtp.NonExistent)
		return
	}
	if cause := g.checkSGSN(in, gtp.TagTEIDData, gtp.TagGSNAddress, gtp.TagGSNAddress, gtp.TagQoS); !cause.Accepted() {
		g.gn.Reply(in.Origin, c.control.TEID, cause.IE())
		return
	}
	g.env.Count("update", "accepted")
	g.unbind(c)
	g.bind(c, in)
	g.gn.Reply(in.Origin, c.control.TEID,
		gtp.RequestAccepted.IE(),
		g.gn.Recovery(),
		gtp.TagTEIDData.Tunnel(c.teid),
		gtp.TagTEIDControl.Tunnel(c.teid),
		gtp.TagChargingID.Uint(uint32(c.teid)),
		g.gn.Self(), g.gn.Self(),
		gtp.TagQoS.Of(in.Get(gtp.TagQoS)))
}

// delete ends a context at its SGSN's request (TS 29.060 §7.3.5).
func (g *GGSN) delete(in *gtp.Incoming) {
	c := g.addressed(in)
	if c == nil {
		g.gn.Refuse(in, gtp.NonExistent)
		return
	}
	g.gn.Reply(in.Origin, c.control.TEID, gtp.RequestAccepted.IE())
	g.remove(c, "deleted")
}

// Deactivate ends a subscriber's contexts (TS 23.060 §9.2.4.3), and returns how many there were.
func (g *GGSN) Deactivate(imsi gsm.IMSI) int {
	contexts := g.contextsOf(imsi)
	for _, c := range contexts {
		g.DeactivateContext(imsi, c.nsapi)
	}
	return len(contexts)
}

// DeactivateContext ends one of a subscriber's contexts, and reports whether there was one with that NSAPI.
func (g *GGSN) DeactivateContext(imsi gsm.IMSI, nsapi gsm.NSAPI) bool {
	c := g.bySession[session{imsi, nsapi}]
	if c == nil {
		return false
	}
	g.gn.Request(c.control.Addr, gtp.NewDelete(c.control.TEID, c.nsapi), nil)
	g.remove(c, "deactivated")
	return true
}

func (g *GGSN) contextsOf(imsi gsm.IMSI) (list []*context) {
	for nsapi := range gsm.LastNSAPI + 1 {
		if c := g.bySession[session{imsi, nsapi}]; c != nil {
			list = append(list, c)
		}
	}
	return list
}
