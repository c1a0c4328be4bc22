package sgsn

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
)

// handleDetach is detach by the terminal (TS 23.060 §6.6.1). A repeat, which finds no record, is accepted too.
func (s *SGSN) handleDetach(ms *mobile, m *nas.Message, u *uplink) {
	if m.DetachKind() != nas.IMSIDetach { // the answer goes to where it is, even in another routeing area
		ms.cell = u.cell
		ms.tlli = u.tlli
	}
	if !m.IsPowerOff() {
		s.transmit(ms, llc.GMM, nas.New(nas.DetachAccept, nas.ForceStandby.Uint(0)).Append(nil, nas.Downlink))
	}
	if m.DetachKind() != nas.IMSIDetach && ms.phase != gone {
		s.env.Count("detach", "by the terminal")
		s.log(ms, "detached")
		s.drop(ms)
	}
}

// Detach is detach by the network (TS 23.060 §6.6.2), which may ask the terminal to attach again.
// It reports whether the terminal was attached here.
func (s *SGSN) Detach(imsi gsm.IMSI, reattach bool) bool {
	ms := s.attachedAs(imsi)
	if ms == nil {
		return false
	}
	request := nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.Reattach))
	if !reattach {
		request = nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.DoNotReattach), nas.GPRSNotAllowed.IE())
	}
	s.env.Count("detach", "by the network")
	for len(ms.contexts) > 0 {
		s.deleteContext(ms.contexts[0], nil)
	}
	ms.phase = detaching
	s.ask(ms, request, func(*nas.Message) { s.drop(ms) }, nas.DetachAccept)
	return true
}

// attachedAs returns the terminal that is attached here with an IMSI, or nil.
func (s *SGSN) attachedAs(imsi gsm.IMSI) *mobile {
	if ms := s.byIMSI[imsi]; ms != nil && ms.phase == attached {
		return ms
	}
	return nil
}
