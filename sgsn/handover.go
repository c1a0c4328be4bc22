package sgsn

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
)

// forwardingTime is T3-TUNNEL: how long the old SGSN forwards a departed terminal's packets.
const forwardingTime = 20 * time.Second

// requested returns the terminal that another SGSN asks about, if we know it, and the cause to answer with.
func (s *SGSN) requested(in *gtp.Incoming) (*mobile, gtp.Cause) {
	ms := s.byPTMSI[gsm.PTMSI(in.Uint(gtp.TagPTMSI))]
	if ptmsi, ok := gsm.TLLI(in.Uint(gtp.TagTLLI)).PTMSI(); ok {
		ms = s.byPTMSI[ptmsi]
	}
	validated := in.Uint(gtp.TagMSValidated)&1 != 0
	if validated && in.Has(gtp.TagIMSI) {
		ms = s.byIMSI[in.IMSI()]
	}
	switch {
	case ms == nil || ms.phase > attached || ms.ptmsi == 0:
		return nil, gtp.IMSINotKnown
	case !validated && !slices.Equal(in.Get(gtp.TagPTMSISignature), ms.signature[:]):
		return ms, gtp.SignatureMismatch
	}
	return ms, gtp.RequestAccepted
}

// handleIdentification names a terminal that attaches elsewhere with our P-TMSI (TS 29.060 §7.5.1).
func (s *SGSN) handleIdentification(in *gtp.Incoming) {
	ms, cause := s.requested(in)
	if !cause.Accepted() {
		s.gn.Refuse(in, cause)
	} else {
		s.gn.Reply(in.Origin, 0, cause.IE(), gtp.IMSI(ms.imsi))
	}
}

// handleContextRequest is step 2 of an update between SGSNs, at the old one (TS 23.060 §6.9.1.2.2).
// Downlink packets are buffered from here on.
func (s *SGSN) handleContextRequest(in *gtp.Incoming) {
	ms, cause := s.requested(in)
	if ms == nil {
		s.gn.Refuse(in, cause)
		return
	}
	if !cause.Accepted() { // with the IMSI, the new SGSN can authenticate the terminal and ask again (TS 29.060 §7.5.4)
		s.gn.Reply(in.Origin, in.Tunnel(gtp.TagTEIDControl), cause.IE(), gtp.IMSI(ms.imsi))
		return
	}
	if ms.phase == arriving { // it knows the P-TMSI, so our Accept arrived
		s.complete(ms)
	}
	ms.handing = true
	ms.offered = true
	ms.doubted = true
	ms.resetting.Stop()
	ms.paging.Stop()
	ies := []gtp.IE{cause.IE(), gtp.IMSI(ms.imsi), gtp.TagTEIDControl.Tunnel(s.newTEID()), gtp.TagMMContext.Of(ms.mm.Append(nil))}
	for _, c := range slices.Clone(ms.contexts) {
		if c.state == active {
			ies = append(ies, c.handedOn())
		} else {
			s.deleteContext(c, nil)
		}
	}
	s.gn.ReplyAndAwait(in.Origin, in.Tunnel(gtp.TagTEIDControl), func(ack *gtp.Incoming) {
		if ms.phase != attached {
			return
		}
		if !ms.handing { // the terminal has turned back, too late if its contexts were taken
			if ack.Accepted() {
				ms.offered = true
				s.Detach(ms.imsi, true)
			}
			return
		}
		ms.handing = false
		if ack.Accepted() {
			s.depart(ms, ack)
		} else if ack != nil { // without an answer we cannot tell whether the contexts were taken
			ms.offered = false
		}
		s.flushBuffer(ms)
	}, append(ies, s.gn.Self())...)
}

// handedOn returns the PDP Context element, whose APN names the operator too (TS 29.060 §7.7.29).
func (c *context) handedOn() gtp.IE {
	pdp := c.PDPContext
	pdp.APN = pdp.APN.In(c.mobile.cell.id.RAI.PLMN)
	return pdp.IE()
}

// depart is step 5: what is buffered, and what still comes, goes to the new SGSN.
func (s *SGSN) depart(ms *mobile, ack *gtp.Incoming) {
	for n := 0; ack.Nth(gtp.TagTEIDDataII, n) != nil; n++ {
		value := ack.Nth(gtp.TagTEIDDataII, n)
		if c := ms.context(gsm.NSAPI(value[0] & 0xf)); c != nil {
			c.forward = gtp.Tunnel{Addr: ack.GSN(0), TEID: gtp.TEID(binary.BigEndian.Uint32(value[1:]))}
		}
	}
	ms.phase = departed
	ms.buffer = slices.DeleteFunc(ms.buffer, func(b buffered) bool {
		if b.context == nil {
			s.buffered -= len(b.data)
		}
		return b.context == nil
	})
	s.endInvitation(ms)
	s.log(ms, "moved to another SGSN")
	s.env.Set(&ms.timer, forwardingTime, func() { s.forget(ms) })
}

// cancelLocation is step 8, or the news that the terminal has attached elsewhere. A terminal that
// is being handed over stays until its packets have been forwarded.
func (s *SGSN) cancelLocation(imsi gsm.IMSI) {
	ms := s.byIMSI[imsi]
	switch {
	case ms == nil || ms.phase == departed:
	case ms.phase == arriving && ms.ptmsi == 0: // it is back already, and our Update Location is on its way
	case ms.handing:
		s.env.Set(&ms.timer, forwardingTime, func() { s.forget(ms) })
	default:
		s.forget(ms)
	}
}
