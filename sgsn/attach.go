package sgsn

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/nas"
)

// handleAttach starts GPRS attach (TS 23.060 §6.5.3).
func (s *SGSN) handleAttach(from *mobile, m *nas.Message, u *uplink) {
	ms := s.admit(from, u, nas.AttachReject)
	if ms == nil {
		return
	}
	ms.readCapabilities(m)
	ms.mm.KeyNumber = m.KeyNumber()
	combined := m.AttachKind() == nas.CombinedAttach

	check := &authentication{SGSN: s, ms: ms, rejection: nas.AttachReject, done: func(ok bool) {
		if ok {
			s.register(ms)
			s.updateLocation(ms, nas.AttachReject, func() { s.acceptAttach(ms, combined) })
		}
	}}
	s.resetLink(ms)
	authenticate := func() { check.fetchVector() }
	if s.isAnonymous(m) {
		s.identify(ms, m, func() { s.vet(ms, nas.AttachRequest, authenticate) })
	} else {
		s.identify(ms, m, authenticate)
	}
}

// readCapabilities keeps what an Attach or Routeing Area Update Request says of the equipment.
func (ms *mobile) readCapabilities(m *nas.Message) {
	ms.radioAccess = slices.Clone(m.Get(nas.RadioAccess))
	if m.Has(nas.DRX) {
		ms.mm.DRX = [2]byte(m.Get(nas.DRX))
	}
	if m.Has(nas.NetworkCapability) {
		ms.mm.Capability = slices.Clone(m.Get(nas.NetworkCapability))
	}
}

// identify learns the IMSI: from the request, from our own record of the P-TMSI, from the SGSN
// that gave it, or else from the terminal.
func (s *SGSN) identify(ms *mobile, m *nas.Message, then func()) {
	id, _ := gsm.DecodeIdentity(m.Get(nas.Identity))
	oldRAI := gsm.DecodeRAI(m.Get(nas.OldRAI))
	oldSGSN, isNeighbour := s.config.Neighbours[oldRAI]
	ms.imsiGuessed = id.Kind == gsm.KindPTMSI
	found := func(imsi gsm.IMSI) {
		ms.imsi = imsi
		if imsi.IsValid() {
			then()
		} else {
			s.askIMSI(ms, then)
		}
	}
	known := s.byPTMSI[id.PTMSI]
	switch {
	case id.Kind == gsm.KindPTMSI && known != nil && s.serves(oldRAI):
		found(known.imsi)
	case id.Kind == gsm.KindPTMSI && isNeighbour:
		request := gtp.New(gtp.IdentificationRequest, 0,
			gtp.TagRAI.Of(oldRAI.Append(nil)),
			gtp.TagPTMSI.Uint(uint32(id.PTMSI)),
			gtp.TagPTMSISignature.Of(m.Get(nas.Signature)))
		// The old SGSN may be down, and the terminal must not wait for all our retransmissions.
		s.env.Set(&ms.timer, gmmInterval, func() { found(gsm.IMSI{}) })
		s.gn.Request(oldSGSN, request, func(in *gtp.Incoming) {
			if ms.phase == arriving && ms.timer.Running() && in != nil {
				ms.timer.Stop()
				found(in.IMSI())
			}
		})
	default:
		found(id.IMSI())
	}
}

func (s *SGSN) askIMSI(ms *mobile, then func()) {
	s.ask(ms, nas.New(nas.IdentityRequest, nas.IdentityType.Uint(uint32(gsm.KindIMSI))), func(m *nas.Message) {
		ms.stopAsking()
		id, _ := gsm.DecodeIdentity(m.Get(nas.Identity))
		ms.imsi = id.IMSI()
		ms.imsiGuessed = false
		if ms.imsi.IsValid() {
			then()
		} else {
			s.reject(ms, nas.AttachReject, nas.InvalidMandatory)
		}
	}, nas.IdentityResponse)
}

// updateLocation registers the terminal at the HLR, which sends its subscription before it answers.
func (s *SGSN) updateLocation(ms *mobile, reject nas.Type, then func()) {
	s.hlr.request(ms, gsup.UpdateLocation, nil, func(m *gsup.Message, cause nas.GMMCause) {
		if m == nil {
			s.reject(ms, reject, cause)
			return
		}
		ms.subscription.read(m)
		then()
	})
}

func (s *SGSN) acceptAttach(ms *mobile, combined bool) {
	s.assignPTMSI(ms)
	accept := nas.New(nas.AttachAccept,
		nas.AttachResult.Uint(nas.GPRSAttach),
		nas.PeriodicTimer.Uint(nas.EncodeTimer(s.config.Periodic)),
		nas.LowestPriorities(),
		nas.RAI.Of(ms.cell.id.RAI.Append(nil)),
		nas.Signature.Of(ms.signature[:]),
		s.readyTimer(),
		nas.PTMSI.Of(ms.ptmsi.Identity().Append(nil)))
	if combined { // there is no MSC (TS 24.008 §4.7.3.2.3.2)
		accept.List = append(accept.List, nas.MSCNotReachable.IE())
	}
	s.env.Count("attach", "accepted")
	s.ask(ms, accept, func(*nas.Message) { s.complete(ms) }, nas.AttachComplete)
}

func (s *SGSN) readyTimer() ie.IE { return nas.ReadyTimer.Uint(nas.EncodeTimer(s.config.Ready)) }

// complete ends an attach or a move from another SGSN. The Complete message does it, or any
// frame with the new TLLI, which shows as well that the Accept arrived.
func (s *SGSN) complete(ms *mobile) {
	ms.stopAsking()
	ms.phase = attached
	ms.tlli = ms.ptmsi.Local()
	s.arrived(ms)
	*s.settledSlot(ms.arrivedAs) = settledArrival{ms.opening, ms.ptmsi, s.env.Now()}
	ms.arrivedAs = 0
	s.watch(ms)
	s.log(ms, "attached")
}
