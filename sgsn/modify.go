package sgsn

import (
	"cmp"
	"errors"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

var (
	errRefused    = errors.New("the terminal refuses the modification")
	errUnanswered = errors.New("the terminal does not answer")
	errEnded      = errors.New("the context has ended")
	errOvertaken  = errors.New("another modification has overtaken this one")
	errByGGSN     = errors.New("the GGSN refuses the modification, or does not answer")
)

// modification is a context's part in TS 23.060 §9.2.3.
type modification struct {
	// asked is the last QoS that anyone has asked for, before the subscription's limits.
	asked []byte
	// serving is set while the terminal's own request is with the GGSN.
	serving bool
	// ordered is set while the terminal has yet to accept our request.
	ordered func(error)
}

// updateGGSN tells the GGSN our end of a context, its QoS, and where the terminal is.
func (s *SGSN) updateGGSN(c *context, profile []byte, done func(accepted bool)) {
	ms := c.mobile
	s.gn.Request(c.Control.Addr, gtp.New(gtp.UpdatePDPContextRequest, c.Control.TEID,
		gtp.TagRAI.Of(ms.cell.id.RAI.Append(nil)),
		s.gn.Recovery(),
		gtp.TagTEIDData.Tunnel(c.teid),
		gtp.TagTEIDControl.Tunnel(c.teid),
		gtp.TagNSAPI.Uint(uint32(c.NSAPI)),
		s.gn.Self(), s.gn.Self(),
		gtp.TagQoS.Of(profile),
		gtp.TagRATType.Uint(geran),
		gtp.UserLocation(ms.cell.id),
		ms.equipment(),
	), func(in *gtp.Incoming) {
		accepted := c.state == active && in.Accepted()
		if accepted {
			c.QoS = profile
			s.reconnect(c, in)
		} else if c.state == active && in != nil && in.Cause() == gtp.NonExistent && ms.phase == attached {
			s.deactivate(c, nas.ReactivationRequested)
		}
		done(accepted)
	})
}

// canModify reports whether a context is ours to change. An update would take it back from an SGSN that it has gone to.
func (c *context) canModify() bool {
	return c.state == active && c.mobile.phase == attached && !c.mobile.offered
}

// handleModify is modification by the terminal (§9.2.3.3).
func (s *SGSN) handleModify(c *context, m *nas.Message) {
	ms := c.mobile
	reject := func(cause nas.SMCause) {
		s.env.Count("modification", cause.String())
		s.send(ms, nas.NewSM(nas.ModifyReject, c.ti(), cause.IE()))
	}
	switch {
	case c.serving, c.ordered != nil, !c.canModify(): // ours goes first (TS 24.008 §6.1.3.3.4)
		return
	case m.Has(nas.TFT):
		reject(nas.OptionNotSupported)
		return
	}
	asked := c.asked
	if m.Has(nas.QoS) {
		asked = slices.Clone(m.Get(nas.QoS))
	}
	sapi := c.SAPI
	if llc.SAPI(m.SAPI()).IsUser() {
		sapi = m.SAPI()
	}
	c.serving = true
	s.updateGGSN(c, ms.subscription.negotiate(c.APN, asked), func(accepted bool) {
		c.serving = false
		if accepted {
			c.asked = asked
			c.SAPI = sapi
			s.env.Count("modification", "by the terminal")
			s.send(ms, nas.NewSM(nas.ModifyAccept, c.ti(), nas.QoS.Of(c.QoS[1:]), nas.SAPI.Uint(uint32(c.SAPI))))
		} else if c.state == active {
			reject(nas.RejectedByGGSN)
		}
	})
}

// Modify gives a terminal's contexts another QoS, within its subscription (§9.2.3.1). done gets the first failure, or nil.
func (s *SGSN) Modify(imsi gsm.IMSI, q gsm.QoS, done func(error)) {
	var contexts []*context
	if ms := s.attachedAs(imsi); ms != nil {
		contexts = slices.DeleteFunc(slices.Clone(ms.contexts), func(c *context) bool { return !c.canModify() })
	}
	if len(contexts) == 0 {
		done(errors.New("the subscriber has no context here"))
		return
	}
	var failure error
	waiting := len(contexts)
	for _, c := range contexts {
		c.asked = qos.Encode(q)
		s.renegotiate(c, func(err error) {
			failure = cmp.Or(failure, err)
			waiting--
			if waiting == 0 {
				done(failure)
			}
		})
	}
}

func (s *SGSN) renegotiate(c *context, done func(error)) {
	s.updateGGSN(c, c.mobile.subscription.negotiate(c.APN, c.asked), func(accepted bool) {
		if !accepted {
			done(errByGGSN)
			return
		}
		s.env.Count("modification", "by the SGSN")
		s.order(c, c.QoS, done)
	})
}

// applySubscription brings a terminal's contexts into line with what the HLR has now told (§6.11.1.1).
func (s *SGSN) applySubscription(ms *mobile, before *subscription) {
	for _, c := range slices.Clone(ms.contexts) {
		_, _, allowed := ms.subscription.selectAPN(c.APN, "")
		switch {
		case !c.canModify():
		case !allowed:
			s.withdraw(c)
		case !slices.Equal(before.negotiate(c.APN, c.asked), ms.subscription.negotiate(c.APN, c.asked)):
			s.renegotiate(c, func(error) {})
		}
	}
}

// handleUpdateByGGSN is modification by the GGSN (§9.2.3.2).
func (s *SGSN) handleUpdateByGGSN(in *gtp.Incoming) {
	c := s.addressed(in)
	if c == nil {
		return
	}
	origin := in.Origin
	reply := func(cause gtp.Cause) {
		if cause.Accepted() {
			s.gn.Reply(origin, c.Control.TEID, cause.IE(), gtp.TagQoS.Of(c.QoS))
		} else {
			s.gn.Reply(origin, c.Control.TEID, cause.IE())
		}
	}
	address, _ := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress))
	switch {
	case in.Has(gtp.TagEndUserAddress) && address != c.Address, !c.canModify():
		reply(gtp.ServiceNotSupported)
		return
	case in.Require(gtp.TagQoS) != nil: // nothing that the terminal must know
		reply(gtp.RequestAccepted)
		return
	}
	asked := slices.Clone(in.Get(gtp.TagQoS)[1:])
	profile := c.mobile.subscription.negotiate(c.APN, asked)
	s.order(c, profile, func(err error) {
		switch {
		case err == nil:
			c.asked = asked
			c.QoS = profile
			s.env.Count("modification", "by the GGSN")
			reply(gtp.RequestAccepted)
		case errors.Is(err, errUnanswered):
			reply(gtp.MSNotResponding)
		default:
			reply(gtp.MSRefuses)
		}
	})
}

// order tells the terminal a context's new QoS, until it answers.
func (s *SGSN) order(c *context, profile []byte, done func(error)) {
	c.endOrder(errOvertaken)
	c.ordered = done
	request := nas.NewSM(nas.ModifyOrder, c.ti(),
		nas.RadioPriority.Uint(nas.LowestPriority), nas.SAPI.Uint(uint32(c.SAPI)), nas.QoS.Of(profile[1:]))
	s.env.Repeat(&c.retry, smInterval, nasTries, func() { s.send(c.mobile, request) }, func() { c.endOrder(errUnanswered) })
}

// endOrder ends what [SGSN.order] has begun, if anything.
func (c *context) endOrder(err error) {
	if done := c.ordered; done != nil {
		c.ordered = nil
		c.retry.Stop()
		done(err)
	}
}
