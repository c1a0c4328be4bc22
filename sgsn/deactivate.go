package sgsn

import (
	"time"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/nas"
)

// smInterval is T3385 and T3395 (TS 24.008 §11.2.3).
const smInterval = 8 * time.Second

// handleDeactivate is deactivation by the terminal (TS 23.060 §9.2.4.1). A repeat, for which c is nil, is accepted too.
func (s *SGSN) handleDeactivate(ms *mobile, c *context, ti nas.TI) {
	accept := func() {
		if ms.phase == attached {
			s.send(ms, nas.NewSM(nas.DeactivateAccept, ti))
		}
	}
	if c == nil {
		accept()
		return
	}
	s.env.Count("deactivation", "by the terminal")
	s.deleteContext(c, accept)
}

// addressed returns the context that a GGSN's request names, or refuses the request.
func (s *SGSN) addressed(in *gtp.Incoming) *context {
	c := s.byTEID[in.TEID]
	if c == nil || c.NSAPI != in.NSAPI() || c.state != active {
		s.gn.Refuse(in, gtp.NonExistent)
		return nil
	}
	return c
}

// handleDeleteByGGSN is deactivation by the GGSN (§9.2.4.3).
func (s *SGSN) handleDeleteByGGSN(in *gtp.Incoming) {
	c := s.addressed(in)
	if c == nil {
		return
	}
	s.gn.Reply(in.Origin, c.Control.TEID, gtp.RequestAccepted.IE())
	if in.Cause() == gtp.ReactivationRequested {
		s.deactivate(c, nas.ReactivationRequested)
	} else {
		s.deactivate(c, nas.RegularDeactivation)
	}
}

// withdraw is deactivation by the SGSN (§9.2.4.2).
func (s *SGSN) withdraw(c *context) {
	s.gn.Request(c.Control.Addr, gtp.NewDelete(c.Control.TEID, c.NSAPI), nil)
	s.deactivate(c, nas.RegularDeactivation)
}

// deactivate tells a terminal that a context has lost its tunnel.
func (s *SGSN) deactivate(c *context, cause nas.SMCause) {
	s.env.Count("deactivation", cause.String())
	s.disconnect(c)
	c.endOrder(errEnded)
	if c.mobile.phase != attached {
		s.deleteContext(c, nil)
		return
	}
	request := nas.NewSM(nas.DeactivateRequest, c.ti(), cause.IE())
	s.env.Repeat(&c.retry, smInterval, nasTries, func() { s.send(c.mobile, request) }, func() { s.deleteContext(c, nil) })
}
