package role

import (
	"cmp"
	"errors"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/mmcontext"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

func (g *gn) draft(o *Order) message.Message {
	t := gtp.Type(o.Kind.Code)
	port := message.Port.Uint(gtp.ControlPort)
	if t == gtp.GPDU || t == gtp.ErrorIndication || t == gtp.EndMarker {
		port = message.Port.Uint(gtp.UserPort)
	}
	var m *gtp.Message
	var c *context
	if request := g.last[message.KindOfGTP(t-1)]; t.IsAnswer() && request != nil {
		port = message.Port.Of(request.Get(message.Port))
		c = cmp.Or(g.contextOf(request), new(context))
		m = g.draftAnswer(request.GTP(), c)
	} else {
		if t == gtp.CreatePDPContextRequest {
			g.newContext(o.Context)
		}
		c = g.context(o.Context)
		m = g.draftRequest(t, c)
	}
	// The codec's own table says what else the message must have.
	var lack gtp.ElementError
	for errors.As(m.Check(), &lack) && lack.Cause == gtp.MandatoryIEMissing {
		m.IEs = append(m.IEs, g.stock(lack.Tag, c))
	}
	named := message.OfGTP(m)
	named.List = append(ie.List{port}, named.List...)
	return named
}

// draftRequest also drafts an answer that nobody has asked for.
func (g *gn) draftRequest(t gtp.Type, c *context) *gtp.Message {
	m := gtp.New(t, 0)
	switch {
	case t == gtp.GPDU:
		return peer.GPDU(c.User.TEID, g.pinger.draft(c.Address, g.Gateway, g.Role == GGSN))
	case t == gtp.CreatePDPContextRequest:
		m = peer.Replace(peer.NewCreate(g.Config.Addr, g.IMSI, g.APN, c.TEID), g.stock(gtp.TagTEIDData, c), g.stock(gtp.TagRecovery, c))
	case t == gtp.UpdatePDPContextRequest && g.Role == SGSN:
		m = gtp.New(t, c.Control.TEID, g.stocks(c, gtp.TagRecovery, gtp.TagTEIDData, gtp.TagTEIDControl, gtp.TagNSAPI,
			gtp.TagGSNAddress, gtp.TagGSNAddress, gtp.TagQoS)...)
	case t == gtp.UpdatePDPContextRequest:
		m = gtp.New(t, c.Control.TEID)
	case t == gtp.DeletePDPContextRequest:
		m = c.Delete()
	case t == gtp.ErrorIndication:
		return gtp.New(t, 0, g.stocks(c, gtp.TagTEIDData, gtp.TagGSNAddress)...)
	case t == gtp.EchoResponse:
		m.IEs = g.stocks(c, gtp.TagRecovery)
	}
	g.Number(m)
	return m
}

func (g *gn) draftAnswer(request *gtp.Message, c *context) *gtp.Message {
	teid := cmp.Or(request.Tunnel(gtp.TagTEIDControl), c.Control.TEID)
	accepted := gtp.RequestAccepted.IE()
	granted := gtp.TagQoS.Of(request.Get(gtp.TagQoS))
	switch request.Type {
	case gtp.EchoRequest:
		return request.Response(0, g.stock(gtp.TagRecovery, c))
	case gtp.CreatePDPContextRequest:
		own := g.stocks(c, gtp.TagRecovery, gtp.TagChargingID)
		return request.Response(teid, append(own, accepted, gtp.NoReordering(), gtp.EndUserAddress(g.allot(request)), granted)...)
	case gtp.UpdatePDPContextRequest, gtp.DeletePDPContextRequest:
		if c.TEID == 0 {
			return request.Response(0, gtp.NonExistent.IE())
		}
		if request.Type == gtp.UpdatePDPContextRequest && g.Role == GGSN {
			own := g.stocks(c, gtp.TagTEIDData, gtp.TagChargingID, gtp.TagGSNAddress, gtp.TagGSNAddress)
			return request.Response(teid, append(own, accepted, granted)...)
		}
		return request.Response(teid, accepted, granted)
	}
	return request.Response(teid, accepted)
}

// allot returns the address that a request asks for, or else the next one after the gateway's.
func (g *gn) allot(request *gtp.Message) gsm.PDPAddress {
	a := peer.AddressIn(request)
	if a.Type == 0 {
		a.Type = gsm.IPv4
	}
	if g.lastAddress.Is4() {
		g.lastAddress = g.lastAddress.Next()
	}
	if a.Type.HasV4() {
		a.V4 = cmp.Or(a.V4, g.lastAddress)
	}
	if a.Type.HasV6() {
		a.V6 = cmp.Or(a.V6, netip.MustParseAddr("2001:db8::2"))
	}
	return a
}

func (g *gn) stocks(c *context, tags ...gtp.Tag) (list []gtp.IE) {
	for _, tag := range tags {
		list = append(list, g.stock(tag, c))
	}
	return list
}

// stock returns an element with a value that suits a context.
func (g *gn) stock(tag gtp.Tag, c *context) gtp.IE {
	const priority = 2
	switch tag {
	case gtp.TagCause:
		return gtp.RequestAccepted.IE()
	case gtp.TagIMSI:
		return gtp.IMSI(cmp.Or(c.imsi, g.IMSI))
	case gtp.TagRAI:
		return tag.Of(g.Cell.RAI.Append(nil))
	case gtp.TagRecovery:
		return tag.Uint(g.recovery)
	case gtp.TagTEIDData, gtp.TagChargingID:
		return tag.Tunnel(cmp.Or(c.data, g.lastTEID))
	case gtp.TagTEIDControl:
		return tag.Tunnel(cmp.Or(c.TEID, g.lastTEID))
	case gtp.TagNSAPI:
		return tag.Uint(uint32(c.NSAPI))
	case gtp.TagEndUserAddress:
		return gtp.EndUserAddress(cmp.Or(c.Address, gsm.AddressOf(g.lastAddress.Next(), netip.Addr{})))
	case gtp.TagMMContext:
		return tag.Of((&mmcontext.Context{KeyNumber: nas.NoKey}).Append(nil))
	case gtp.TagAPN:
		return tag.Of(g.APN.Append(nil))
	case gtp.TagGSNAddress:
		return gtp.GSN(g.Config.Addr)
	case gtp.TagQoS:
		return gtp.QoS(priority, qos.BestEffort())
	}
	return tag.Of(make([]byte, message.Element(tag).Size))
}
