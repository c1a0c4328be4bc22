package sgsn

import (
	"slices"

	"github.com/plmn/plmn/internal/wire/nas"
)

func (s *SGSN) handleNAS(ms *mobile, u *uplink) {
	m := &s.nasIn
	if err := m.Decode(u.Info, nas.Uplink); err != nil {
		s.env.Malformed(err)
		s.refuseMalformed(ms, m, err)
		return
	}
	switch {
	case m.Type == nas.AttachRequest:
		s.handleAttach(ms, m, u)
	case m.Type == nas.UpdateRequest:
		s.handleUpdate(ms, m, u)
	case m.Type == nas.DetachRequest:
		s.handleDetach(ms, m, u)
	case slices.Contains(ms.expect, m.Type):
		ms.then(m)
	case m.Type.IsSM() && ms.phase == attached:
		s.handleSM(ms, m)
	case m.Type.IsSM() && ms.phase == gone:
		s.turnAway(ms)
	case m.Type == nas.Status:
		s.env.Count("terminal report", nas.GMMCause(m.Uint(nas.Cause)).String())
	case m.Type != nas.AttachComplete && m.Type != nas.UpdateComplete: // [SGSN.hear] has seen to those
		s.env.Drop("unexpected GMM message")
	}
}

// refuseMalformed follows TS 24.008 §8, and the abnormal cases of each request.
func (s *SGSN) refuseMalformed(ms *mobile, m *nas.Message, err error) {
	switch m.Type {
	case nas.AttachRequest:
		s.send(ms, nas.New(nas.AttachReject, nas.InvalidMandatory.IE()))
	case nas.UpdateRequest:
		s.send(ms, nas.New(nas.UpdateReject, nas.InvalidMandatory.IE(), nas.ForceStandby.Uint(0)))
	case nas.ActivateRequest:
		s.send(ms, nas.NewSM(nas.ActivateReject, m.TI.Peer(), nas.SessionInvalid.IE()))
	default:
		if status := nas.Complaint(m, err); status != nil {
			s.send(ms, status)
		}
	}
}
