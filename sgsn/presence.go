package sgsn

import "github.com/plmn/plmn/gtp"

// The SGSN tells the validation server who is here, with the messages that TS 29.060 §7.4 has for
// a GGSN and an HLR. No terminal ever waits for these.

// announce is the paper's Online(IMSI). It follows an attach, a move from another SGSN, and the
// first frame after paging has failed or the server has restarted.
func (s *SGSN) announce(ms *mobile) {
	if ms.announced == s.serverLife || !s.config.VS.IsValid() {
		return
	}
	ms.announced = s.serverLife
	s.gn.Request(s.config.VS, gtp.New(gtp.NoteMSPresentRequest, 0, gtp.IMSI(ms.imsi), s.gn.Self()), func(in *gtp.Incoming) {
		if in == nil {
			ms.announced = 0
		}
	})
}

// reportAbsent says that a terminal has detached or does not answer paging.
func (s *SGSN) reportAbsent(ms *mobile) {
	if ms.announced != 0 {
		ms.announced = 0
		s.gn.Request(s.config.VS, gtp.New(gtp.FailureReportRequest, 0, gtp.IMSI(ms.imsi)), nil)
	}
}

// handleIsOnline answers the paper's IsOnline(IMSI). For a READY terminal it adds the cell, which
// the standard's message does not have.
func (s *SGSN) handleIsOnline(in *gtp.Incoming) {
	const absentSubscriber = 27 // in MAP
	ms := s.attachedAs(in.IMSI())
	ies := []gtp.IE{gtp.RequestAccepted.IE(), gtp.IMSI(in.IMSI())}
	switch {
	case ms == nil || ms.announced == 0:
		ies = append(ies, gtp.TagMAPCause.Uint(absentSubscriber))
	case s.isReady(ms):
		ies = append(ies, s.gn.Self(), gtp.UserLocation(ms.cell.id))
	default:
		ies = append(ies, s.gn.Self())
	}
	s.gn.Reply(in.Origin, 0, ies...)
}
