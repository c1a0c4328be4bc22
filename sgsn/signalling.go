package sgsn

import (
	"slices"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/nas"
)

func (s *SGSN) handleNAS(ms *mobile, u *uplink) {
	if s.env.Misbehave == nil || !s.misbehave(ms, u) {
		s.serveNAS(ms, u)
	}
}

func (s *SGSN) serveNAS(ms *mobile, u *uplink) {
	m := &s.nasIn
	if err := m.Receive(u.Info, nas.Uplink); err != nil {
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
	case m.Type == nas.SessionStatus:
		s.handleSessionStatus(c, nas.SMCause(m.Uint(nas.SessionCause)))
	case c == nil && m.Type == nas.DeactivateAccept: // of a repeated request
	case c == nil: // TS 24.008 §8.3.2
		s.send(ms, nas.NewSM(nas.SessionStatus, m.TI.Peer(), nas.InvalidTI.IE()))
	case m.Type == nas.ModifyRequest:
		s.handleModify(c, m)
	case m.Type == nas.ModifyOrderAccept:
		c.endOrder(nil)
	case m.Type == nas.ModifyReject:
		c.endOrder(errRefused)
	case m.Type == nas.DeactivateAccept && c.state == deactivating:
		s.deleteContext(c, nil)
	default:
		s.env.Drop("unexpected SM message")
	}
}

// handleSessionStatus is TS 24.008 §6.1.3.6. c may be nil.
func (s *SGSN) handleSessionStatus(c *context, cause nas.SMCause) {
	s.env.Count("terminal report", cause.String())
	switch {
	case c == nil:
	case cause == nas.InvalidTI:
		s.deleteContext(c, nil)
	case cause == nas.SessionNotImplemented:
		c.endOrder(errRefused)
	}
}
