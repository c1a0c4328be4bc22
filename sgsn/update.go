package sgsn

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/nas"
)

// handleUpdate starts a routeing area update (TS 23.060 §6.9.1.2).
func (s *SGSN) handleUpdate(ms *mobile, m *nas.Message, u *uplink) {
	oldRAI := gsm.DecodeRAI(m.Get(nas.OldRAI))
	if oldSGSN, ok := s.config.Neighbours[oldRAI]; ok {
		if newcomer := s.admit(ms, u, nas.UpdateReject); newcomer != nil {
			s.fetchContexts(newcomer, oldSGSN)
		}
		return
	}
	refuse := func(cause nas.GMMCause) { s.refuseStranger(ms, u, nas.UpdateReject, cause) }
	ptmsi, _ := u.tlli.PTMSI()
	holder := s.byPTMSI[ptmsi]
	switch {
	case !s.serves(oldRAI):
		refuse(nas.IdentityNotDerived)
	case holder == nil || holder.phase > attached || holder.offered && !holder.handing:
		refuse(nas.ImplicitlyDetached)
	case holder != ms: // its signature is wrong
		refuse(nas.IdentityNotDerived)
	case ms.link.Cipher != nil && m.KeyNumber() != ms.mm.KeyNumber: // it has agreed on another key elsewhere
		refuse(nas.ImplicitlyDetached)
	default:
		s.updateWithin(ms, m, u)
	}
}

// refuseStranger rejects a request, and leaves any record that its TLLI leads to as it is.
func (s *SGSN) refuseStranger(ms *mobile, u *uplink, rejection nas.Type, cause nas.GMMCause) {
	stranger := ms.asStranger()
	stranger.tlli = u.tlli
	stranger.cell = u.cell
	s.reject(stranger, rejection, cause)
}

// updateWithin is the periodic update, and the update between two of our own routeing areas.
// The terminal keeps its P-TMSI, so there is nothing to confirm.
func (s *SGSN) updateWithin(ms *mobile, m *nas.Message, u *uplink) {
	s.hear(ms, u.cell, ms.ptmsi.Local())
	ms.readCapabilities(m)
	ms.suspended = false
	if ms.handing { // it has turned back before the new SGSN took it
		ms.handing = false
		ms.offered = false
		s.env.Random(ms.signature[:]) // so that a second attempt there is not taken for a repeat of the first
	}
	s.keepOnly(ms, m)
	ms.tlli = u.tlli // up to the Accept
	if u.tlli != ms.ptmsi.Local() {
		ms.knownAs = u.tlli
	}
	s.resetLink(ms)
	s.env.Count("routeing area update", "accepted")
	s.send(ms, s.updateAccept(ms, m, nil))
	ms.tlli = ms.ptmsi.Local()
}

// keepOnly deletes the contexts that the terminal says it does not have.
func (s *SGSN) keepOnly(ms *mobile, request *nas.Message) {
	has := nas.NSAPISet(request.Uint(nas.ContextStatus))
	for _, c := range slices.Clone(ms.contexts) {
		if request.Has(nas.ContextStatus) && c.state == active && !has.Has(c.NSAPI) {
			s.deleteContext(c, nil)
		}
	}
}

func (s *SGSN) updateAccept(ms *mobile, request *nas.Message, ptmsi []byte) *nas.Message {
	var contexts nas.NSAPISet
	for _, c := range ms.contexts {
		contexts = contexts.With(c.NSAPI)
	}
	cause := nas.Cause.Of(nil)
	if request.IsCombinedUpdate() { // there is no MSC (TS 24.008 §4.7.5.2.3.2)
		cause = nas.MSCNotReachable.IE()
	}
	return nas.New(nas.UpdateAccept,
		nas.UpdateResult.Uint(0),
		nas.PeriodicTimer.Uint(nas.EncodeTimer(s.config.Periodic)),
		nas.RAI.Of(ms.cell.id.RAI.Append(nil)),
		nas.Signature.Of(ms.signature[:]),
		nas.PTMSI.Of(ptmsi),
		s.readyTimer(),
		cause,
		nas.ContextStatus.Uint(uint32(contexts)))
}
