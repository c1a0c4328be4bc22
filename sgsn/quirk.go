package sgsn

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// procedures has the name under which [node.Env.Misbehave] is asked about a terminal's request, and its rejection, if it has one.
var procedures = map[nas.Type]struct {
	name      string
	rejection nas.Type
}{
	nas.AttachRequest:     {"attach", nas.AttachReject},
	nas.UpdateRequest:     {"rau", nas.UpdateReject},
	nas.DetachRequest:     {"detach", 0},
	nas.ActivateRequest:   {"activate", nas.ActivateReject},
	nas.ModifyRequest:     {"modify", nas.ModifyReject},
	nas.DeactivateRequest: {"deactivate", 0},
}

// misbehave reports whether a quirk has dealt with a message.
func (s *SGSN) misbehave(ms *mobile, u *uplink) bool {
	m := &s.nasIn
	if m.Decode(u.Info, nas.Uplink) != nil || procedures[m.Type].name == "" {
		return false
	}
	procedure := procedures[m.Type]
	if s.isAnonymous(m) {
		return false
	}
	q := s.env.QuirkFor(procedure.name, s.claimedIMSI(ms, m))
	switch {
	case q.Refuse && procedure.rejection.IsSM():
		s.send(ms, nas.NewSM(procedure.rejection, m.TI.Peer(), nas.SMCause(q.Cause).IE()))
	case q.Refuse && procedure.rejection != 0:
		s.refuseStranger(ms, u, procedure.rejection, nas.GMMCause(q.Cause))
	case q.Delay > 0:
		late := *u
		late.Info = slices.Clone(u.Info)
		late.raw = slices.Clone(u.raw)
		wasKnown := s.find(u.tlli) == ms
		s.env.Postpone(q.Delay, func() {
			if now := s.find(late.tlli); now != nil || !wasKnown {
				s.serveNAS(cmp.Or(now, ms), &late)
			}
		})
	}
	return q != node.Quirk{}
}

// isAnonymous reports whether we have yet to ask whose a request is. Its quirk then waits for [SGSN.vet].
func (s *SGSN) isAnonymous(m *nas.Message) bool {
	id, _ := gsm.DecodeIdentity(m.Get(nas.Identity))
	_, fromNeighbour := s.config.Neighbours[gsm.DecodeRAI(m.Get(nas.OldRAI))]
	if m.Type == nas.AttachRequest {
		return id.Kind == gsm.KindPTMSI && (fromNeighbour || s.byPTMSI[id.PTMSI] == nil)
	}
	return m.Type == nas.UpdateRequest && fromNeighbour
}

// vet applies any quirk to an arriving terminal that has been named by now.
func (s *SGSN) vet(ms *mobile, request nas.Type, serve func()) {
	q := s.env.QuirkFor(procedures[request].name, ms.imsi)
	switch {
	case q.Ignore:
		s.drop(ms)
	case q.Refuse:
		s.reject(ms, procedures[request].rejection, nas.GMMCause(q.Cause))
	case q.Delay > 0:
		s.env.Postpone(q.Delay, func() {
			if ms.phase == arriving {
				serve()
			}
		})
	default:
		serve()
	}
}

// claimedIMSI returns whose a request seems to be, before any authentication.
func (s *SGSN) claimedIMSI(ms *mobile, m *nas.Message) gsm.IMSI {
	id, _ := gsm.DecodeIdentity(m.Get(nas.Identity))
	if holder := s.byPTMSI[id.PTMSI]; holder != nil {
		return holder.imsi
	}
	return cmp.Or(id.IMSI(), ms.imsi)
}

func (s *SGSN) owner(teid gtp.TEID) gsm.IMSI {
	if c := s.byTEID[teid]; c != nil {
		return c.mobile.imsi
	}
	return gsm.IMSI{}
}
