package ggsn

import (
	"errors"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/node"
)

// create is the GGSN's step of PDP context activation (TS 23.060 §9.2.2.1, TS 29.060 §7.3.1).
func (g *GGSN) create(in *gtp.Incoming) {
	c, cause := g.admit(in)
	if !cause.Accepted() {
		g.env.Count("create", cause.String())
		var options []byte
		if cause == gtp.UserAuthFailed {
			options = pco.RefuseLogin(in.Get(gtp.TagOptions))
		}
		g.gn.Reply(in.Origin, in.Tunnel(gtp.TagTEIDControl), cause.IE(), g.gn.Recovery(), gtp.TagOptions.Of(options))
		return
	}
	g.env.Count("create", "accepted")
	c.teid = g.newTEID()
	g.byTEID[c.teid] = c
	g.bySession[c.session] = c
	g.bind(c, in)
	g.gn.Reply(in.Origin, c.control.TEID,
		cause.IE(),
		gtp.NoReordering(),
		g.gn.Recovery(),
		gtp.TagTEIDData.Tunnel(c.teid),
		gtp.TagTEIDControl.Tunnel(c.teid),
		gtp.TagChargingID.Uint(uint32(c.teid)),
		gtp.EndUserAddress(c.address()),
		gtp.TagOptions.Of(c.apn.settings.Answer(in.Get(gtp.TagOptions))),
		g.gn.Self(), g.gn.Self(),
		gtp.TagQoS.Of(in.Get(gtp.TagQoS)))

	g.offerServerTunnel(c)
	if c.v6 != 0 {
		c.advertising = new(node.Timer)
		g.keepAdvertising(c, firstPause)
	}
	if s := c.apn.static[c.imsi]; s != nil && c.owns(s.addr) {
		g.finishInvitation(s, c)
	}
}

// admit checks a request and makes its context, with addresses.
func (g *GGSN) admit(in *gtp.Incoming) (*context, gtp.Cause) {
	if in.Nth(gtp.TagNSAPI, 1) != nil { // a linked NSAPI asks for a secondary context
		return nil, gtp.ServiceNotSupported
	}
	if first := g.byTEID[in.TEID]; first != nil && first.imsi == in.IMSI() && !in.Has(gtp.TagTEIDControl) {
		in.IEs = append(in.IEs, gtp.TagTEIDControl.Tunnel(first.control.TEID)) // an SGSN need not repeat it for a further context
	}
	if cause := g.checkSGSN(in, gtp.TagIMSI, gtp.TagTEIDControl, gtp.TagEndUserAddress); !cause.Accepted() {
		return nil, cause
	}
	c := &context{session: session{in.IMSI(), in.NSAPI()}, apn: g.findAPN(in.APN())}
	if old := g.bySession[c.session]; old != nil {
		g.remove(old, "replaced")
	}
	if c.apn == nil {
		return nil, gtp.UnknownAPN
	}
	if len(c.apn.logins) > 0 && !pco.LogsIn(in.Get(gtp.TagOptions), c.apn.logins) {
		return nil, gtp.UserAuthFailed
	}
	asked, err := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress))
	if err != nil {
		return nil, gtp.UnknownPDPAddress
	}
	granted, cause := c.apn.grant(asked.Type)
	if !cause.Accepted() {
		return nil, cause
	}
	if len(g.byTEID) >= MaxContexts {
		return nil, gtp.NoResources
	}
	if refusal := c.takeAddresses(granted, asked); !refusal.Accepted() {
		c.releaseAddresses()
		return nil, refusal
	}
	return c, cause
}

// checkSGSN checks that a request has the given elements, and addresses that we can send to.
func (g *GGSN) checkSGSN(in *gtp.Incoming, tags ...gtp.Tag) gtp.Cause {
	if err := in.Require(tags...); err != nil {
		var fault gtp.ElementError
		errors.As(err, &fault)
		return fault.Cause
	}
	for n := range 2 {
		if !g.canReach(in.GSN(n)) {
			return gtp.MandatoryIEIncorrect
		}
	}
	return gtp.RequestAccepted
}

func (g *GGSN) canReach(peer netip.Addr) bool {
	return peer != g.config.Addr && peer.Is4() == g.config.Addr.Is4()
}

func (c *context) takeAddresses(t gsm.PDPType, asked gsm.PDPAddress) gtp.Cause {
	a := c.apn
	if t.HasV4() {
		s := a.static[c.imsi]
		switch {
		case s != nil && a.v4.user(a.v4.slotOf(s.addr)) == nil && (!asked.V4.IsValid() || asked.V4 == s.addr):
			c.v4 = a.v4.slotOf(s.addr)
		case asked.V4.IsValid():
			return gtp.UnknownPDPAddress
		default:
			c.v4 = a.v4.take()
			if c.v4 == 0 {
				return gtp.AllAddressesOccupied
			}
		}
		a.v4.setUser(c.v4, c)
	}
	if t.HasV6() {
		if asked.V6.IsValid() {
			return gtp.UnknownPDPAddress
		}
		c.v6 = a.v6.take()
		if c.v6 == 0 {
			return gtp.AllAddressesOccupied
		}
		a.v6.setUser(c.v6, c)
	}
	return gtp.RequestAccepted
}

func (c *context) releaseAddresses() {
	if a := c.apn; c.v4 != 0 {
		a.v4.setUser(c.v4, nil)
		if a.byAddr[a.v4.addr(c.v4)] == nil {
			a.v4.release(c.v4)
		}
	}
	if c.v6 != 0 {
		c.apn.v6.setUser(c.v6, nil)
		c.apn.v6.release(c.v6)
	}
}
