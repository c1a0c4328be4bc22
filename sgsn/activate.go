package sgsn

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
)

// handleActivate starts PDP context activation (TS 23.060 §9.2.2.1).
func (s *SGSN) handleActivate(ms *mobile, m *nas.Message) {
	nsapi := m.NSAPI()
	request := m.Append(nil, nas.Uplink)
	if c := ms.context(nsapi); c != nil && c.state <= active && slices.Equal(c.request, request) {
		if c.state == active {
			s.signal(ms, c.accept)
		}
		return
	}
	// A terminal that reuses an NSAPI or a transaction has lost the context that had it (TS 24.008 §6.1.3.1.5).
	for _, c := range slices.Clone(ms.contexts) {
		if c.NSAPI == nsapi || c.ti() == m.TI.Peer() {
			s.deleteContext(c, nil)
		}
	}
	if m.TI.Reply {
		s.endInvitation(ms)
	}
	pdp := gtp.PDPContext{NSAPI: nsapi, SAPI: m.SAPI(), TI: m.TI.Value, NetworkTI: m.TI.Reply}
	if !llc.SAPI(pdp.SAPI).IsUser() {
		pdp.SAPI = uint8(llc.Data)
	}
	asked, apnErr := gsm.DecodeAPN(m.Get(nas.APN))
	address, addressErr := gsm.DecodePDPAddress(m.Get(nas.Address))
	apn, mode, allowed := ms.subscription.selectAPN(asked, s.config.DefaultAPN)
	pdp.APN = apn
	pdp.Address = address
	pdp.QoS = ms.subscription.negotiate(apn, m.Get(nas.QoS))

	c := s.newContext(ms, pdp)
	c.request = request
	c.asked = slices.Clone(m.Get(nas.QoS))
	switch {
	case !nsapi.IsValid():
		s.rejectActivation(c, nas.SessionInvalid)
	case addressErr != nil:
		s.rejectActivation(c, nas.UnknownAddress)
	case apnErr != nil || apn == "":
		s.rejectActivation(c, nas.UnknownAPN)
	case !allowed:
		s.rejectActivation(c, nas.NotSubscribed)
	default:
		s.create(c, mode, m.Get(nas.Options))
	}
}

func (s *SGSN) create(c *context, mode gtp.Selection, options []byte) {
	const dualAddressBearer = 0x80
	ms := c.mobile
	var flags []byte
	if c.Address.Type == gsm.IPv4v6 {
		flags = []byte{dualAddressBearer}
	}
	s.gn.Request(cmp.Or(s.config.GGSNs[c.APN.Network()], s.config.GGSN), gtp.New(gtp.CreatePDPContextRequest, 0,
		gtp.IMSI(ms.imsi),
		gtp.TagRAI.Of(ms.cell.id.RAI.Append(nil)),
		s.gn.Recovery(),
		mode.IE(),
		gtp.TagTEIDData.Tunnel(c.teid),
		gtp.TagTEIDControl.Tunnel(c.teid),
		gtp.TagNSAPI.Uint(uint32(c.NSAPI)),
		gtp.EndUserAddress(c.Address),
		gtp.TagAPN.Of(c.APN.Append(nil)),
		gtp.TagOptions.Of(options),
		s.gn.Self(), s.gn.Self(),
		ms.number(),
		gtp.TagQoS.Of(c.QoS),
		gtp.TagCommonFlags.Of(flags),
		gtp.TagRATType.Uint(geran),
		gtp.UserLocation(ms.cell.id),
		ms.equipment(),
	), func(in *gtp.Incoming) { s.handleCreated(c, in) })
}

// number returns the MSISDN element. A subscriber without a number gets the dummy of TS 23.003 §3.3, fifteen zeros.
func (ms *mobile) number() gtp.IE {
	const international = 0x91
	if ms.subscription.msisdn == nil {
		return gtp.TagMSISDN.Of(gsm.AppendDigits([]byte{international}, "000000000000000"))
	}
	return gtp.TagMSISDN.Of(ms.subscription.msisdn)
}

// geran is the RAT type of our cells.
const geran = 2

// equipment returns the element with the terminal's IMEI, which is left out if that is unknown.
func (ms *mobile) equipment() gtp.IE { return gtp.TagIMEI.Of(gsm.AppendDigits(nil, ms.mm.IMEI)) }

// optionsIn returns the element that passes a GGSN's options on, which is left out if there are none. in may be nil.
func optionsIn(in *gtp.Incoming) ie.IE {
	if in == nil || len(in.Get(gtp.TagOptions)) == 0 || len(in.Get(gtp.TagOptions)) > nas.MaxValue {
		return nas.Options.Of(nil)
	}
	return nas.Options.Of(in.Get(gtp.TagOptions))
}

func (s *SGSN) handleCreated(c *context, in *gtp.Incoming) {
	if !in.Accepted() {
		if c.state == creating {
			s.rejectActivation(c, refusal(in), optionsIn(in))
		}
		return
	}
	if c.state != creating { // the terminal has gone meanwhile
		s.gn.Request(in.GSN(0), gtp.NewDelete(in.Tunnel(gtp.TagTEIDControl), c.NSAPI), nil)
		return
	}
	s.reconnect(c, in)
	if given, err := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress)); err == nil {
		c.Address = given
	}
	if !c.Address.V4.IsValid() && !c.Address.V6.IsValid() {
		s.rejectActivation(c, nas.RejectedByGGSN)
		return
	}
	accept := nas.NewSM(nas.ActivateAccept, c.ti(),
		nas.SAPI.Uint(uint32(c.SAPI)),
		nas.QoS.Of(c.QoS[1:]),
		nas.RadioPriority.Uint(nas.LowestPriority),
		nas.Address.Of(c.Address.Append(nil)),
		optionsIn(in))
	switch {
	case in.Cause() == gtp.NewPDPTypeSingleAddress:
		accept.List = append(accept.List, nas.SingleAddressOnly.IE())
	case in.Cause() == gtp.NewPDPTypePreferred && c.Address.Type == gsm.IPv4:
		accept.List = append(accept.List, nas.OnlyIPv4.IE())
	case in.Cause() == gtp.NewPDPTypePreferred:
		accept.List = append(accept.List, nas.OnlyIPv6.IE())
	}
	s.env.Count("activation", "accepted")
	c.accept = accept.Append(nil, nas.Downlink)
	s.signal(c.mobile, c.accept)
	s.flushBuffer(c.mobile)
}

// refusal returns what to tell a terminal whose GGSN has said no, or nothing.
func refusal(in *gtp.Incoming) nas.SMCause {
	if in == nil {
		return nas.SessionNetworkFailure
	}
	switch in.Cause() {
	case gtp.UnknownAPN:
		return nas.UnknownAPN
	case gtp.UnknownPDPAddress:
		return nas.UnknownAddress
	case gtp.AllAddressesOccupied, gtp.NoResources:
		return nas.InsufficientResources
	case gtp.UserAuthFailed:
		return nas.UserAuthFailed
	case gtp.APNNotSubscribed:
		return nas.NotSubscribed
	case gtp.ServiceNotSupported:
		return nas.OptionNotSupported
	}
	return nas.RejectedByGGSN
}

func (s *SGSN) rejectActivation(c *context, cause nas.SMCause, more ...ie.IE) {
	s.env.Count("activation", cause.String())
	s.send(c.mobile, nas.NewSM(nas.ActivateReject, c.ti(), append(ie.List{cause.IE()}, more...)...))
	s.deleteContext(c, nil)
}
