package sgsn

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
)

func (s *SGSN) handleSM(ms *mobile, m *nas.Message) {
	c := ms.transaction(m)
	switch {
	case m.Type == nas.ActivateRequest:
		s.handleActivate(ms, m)
	case m.Type == nas.DeactivateRequest:
		s.handleDeactivate(ms, c, m.TI.Peer())
	case m.Type == nas.InvitationReject:
		s.failInvitation(ms, gtp.MSRefuses)
	case m.Type == nas.SecondaryRequest:
		s.send(ms, nas.NewSM(nas.SecondaryReject, m.TI.Peer(), nas.OptionNotSupported.IE()))
	case m.Type == nas.ModifyRequest:
		s.send(ms, nas.NewSM(nas.ModifyReject, m.TI.Peer(), nas.OptionNotSupported.IE()))
	case c != nil && m.Type == nas.DeactivateAccept && c.state == deactivating,
		c != nil && m.Type == nas.SessionStatus && nas.SMCause(m.Uint(nas.SessionCause)) == nas.InvalidTI:
		s.deleteContext(c, nil)
	default:
		s.env.Drop("unexpected SM message")
	}
}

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
	pdp.QoS = negotiate(m.Get(nas.QoS))

	c := s.newContext(ms, pdp)
	c.request = request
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

// negotiate returns the QoS Profile for what a terminal asks. A value of zeros leaves the choice to us.
func negotiate(asked []byte) []byte {
	const priority = 2
	if len(asked) > 32 || !slices.ContainsFunc(asked, func(b byte) bool { return b != 0 }) {
		asked = nas.BestEffort()
	}
	return gtp.QoS(priority, asked).Value
}

func (s *SGSN) create(c *context, mode gtp.Selection, options []byte) {
	const dualAddressBearer, geran = 0x80, 2
	ms := c.mobile
	var flags, imei []byte
	if c.Address.Type == gsm.IPv4v6 {
		flags = []byte{dualAddressBearer}
	}
	if ms.mm.IMEI != "" {
		imei = gsm.AppendDigits(nil, ms.mm.IMEI)
	}
	s.gn.Request(s.config.GGSN, gtp.New(gtp.CreatePDPContextRequest, 0,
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
		gtp.TagMSISDN.Of(ms.subscription.msisdn),
		gtp.TagQoS.Of(c.QoS),
		gtp.TagCommonFlags.Of(flags),
		gtp.TagRATType.Uint(geran),
		gtp.UserLocation(ms.cell.id),
		gtp.TagIMEI.Of(imei),
	), func(in *gtp.Incoming) { s.handleCreated(c, in) })
}

func (s *SGSN) handleCreated(c *context, in *gtp.Incoming) {
	if !in.Accepted() {
		if c.state == creating {
			s.rejectActivation(c, refusal(in))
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
		nas.Address.Of(c.Address.Append(nil)))
	if options := in.Get(gtp.TagOptions); len(options) > 0 && len(options) <= nas.MaxValue {
		accept.List = append(accept.List, nas.Options.Of(options))
	}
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

func (s *SGSN) rejectActivation(c *context, cause nas.SMCause) {
	s.env.Count("activation", cause.String())
	s.send(c.mobile, nas.NewSM(nas.ActivateReject, c.ti(), cause.IE()))
	s.deleteContext(c, nil)
}
