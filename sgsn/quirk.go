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
