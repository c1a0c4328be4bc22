package sgsn

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// An invitation is network-requested PDP context activation (TS 23.060 §9.2.2.2). A terminal has one at a time.
type invitation struct {
	ggsn    gtp.Tunnel
	address gsm.PDPAddress
	apn     gsm.APN
	retry   node.Timer
}

func (s *SGSN) handleNotification(in *gtp.Incoming) {
	ms := s.attachedAs(in.IMSI())
	address, err := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress))
	switch {
	case ms == nil:
		s.gn.Refuse(in, gtp.IMSINotKnown)
		return
	case err != nil || in.APN() == "":
		s.gn.Refuse(in, gtp.MandatoryIEIncorrect)
		return
	}
	s.endInvitation(ms)
	i := &invitation{ggsn: gtp.Tunnel{Addr: in.GSN(0), TEID: in.Tunnel(gtp.TagTEIDControl)}, address: address, apn: in.APN()}
	ms.invitation = i
	s.gn.Reply(in.Origin, i.ggsn.TEID, gtp.RequestAccepted.IE())

	var ti nas.TI
	for slices.ContainsFunc(ms.contexts, func(c *context) bool { return c.ti() == ti }) {
		ti.Value++
	}
	request := nas.NewSM(nas.Invitation, ti, nas.Address.Of(address.Append(nil)), nas.APN.Of(i.apn.Append(nil)))
	giveUp := func() { s.failInvitation(ms, gtp.MSNotResponding) }
	s.env.Repeat(&i.retry, smInterval, nasTries, func() { s.send(ms, request) }, giveUp)
}

func (s *SGSN) failInvitation(ms *mobile, cause gtp.Cause) {
	i := ms.invitation
	if i == nil {
		return
	}
	s.endInvitation(ms)
	s.env.Count("network activation", cause.String())
	s.gn.Request(i.ggsn.Addr, gtp.New(gtp.PDUNotificationRejectRequest, i.ggsn.TEID,
		cause.IE(),
		gtp.TagTEIDControl.Tunnel(s.newTEID()),
		gtp.EndUserAddress(i.address),
		gtp.TagAPN.Of(i.apn.Append(nil)),
	), nil)
}

func (*SGSN) endInvitation(ms *mobile) {
	if ms.invitation != nil {
		ms.invitation.retry.Stop()
		ms.invitation = nil
	}
}
