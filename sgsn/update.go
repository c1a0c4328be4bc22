package sgsn

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/nas"
)

// handleUpdate starts a routeing area update (TS 23.060 §6.9.1.2).
func (s *SGSN) handleUpdate(from *mobile, m *nas.Message, raw []byte) {
	oldRAI := gsm.DecodeRAI(m.Get(nas.OldRAI))
	if oldSGSN, ok := s.config.Neighbours[oldRAI]; ok {
		if ms := s.admit(from, raw, nas.UpdateReject); ms != nil {
			ms.radioAccess = slices.Clone(m.Get(nas.RadioAccess))
			s.fetchContexts(ms, m, oldSGSN)
		}
		return
	}
	ptmsi, _ := from.tlli.PTMSI()
	refuse := func(cause nas.GMMCause) {
		s.reject(&mobile{phase: gone, tlli: from.tlli, cell: from.cell, link: from.link}, nas.UpdateReject, cause)
	}
	switch ms := s.byPTMSI[ptmsi]; {
	case !s.serves(oldRAI):
		refuse(nas.IdentityNotDerived)
	case ms == nil || ms.phase > attached || ms.offered && !ms.handing:
		refuse(nas.ImplicitlyDetached)
	case ms != from && !slices.Equal(m.Get(nas.Signature), ms.signature[:]):
		refuse(nas.IdentityNotDerived)
	default:
		s.updateWithin(ms, from, m)
	}
}

// updateWithin is the periodic update, and the update between two of our own routeing areas.
// The terminal keeps its P-TMSI, so there is nothing to confirm.
func (s *SGSN) updateWithin(ms, from *mobile, m *nas.Message) {
	s.hear(ms, from.cell, ms.ptmsi.Local())
	ms.suspended = false
	if ms.handing { // it has turned back before the new SGSN took it
		ms.handing = false
		ms.offered = false
		s.env.Random(ms.signature[:]) // so that a second attempt there is not taken for a repeat of the first
	}
	s.keepOnly(ms, m.Has(nas.ContextStatus), nas.NSAPISet(m.Uint(nas.ContextStatus)))
	s.env.Count("routeing area update", "accepted")
	s.send(from, s.updateAccept(ms, nil))
	if ms != from { // which has the foreign TLLI of the request
		ms.knownAs = from.tlli
		s.serve(ms)
	}
}

// keepOnly deletes the contexts that the terminal says it does not have.
func (s *SGSN) keepOnly(ms *mobile, told bool, has nas.NSAPISet) {
	for _, c := range slices.Clone(ms.contexts) {
		if told && c.state == active && !has.Has(c.NSAPI) {
			s.deleteContext(c, nil)
		}
	}
}

func (s *SGSN) updateAccept(ms *mobile, ptmsi []byte) *nas.Message {
	var contexts nas.NSAPISet
	for _, c := range ms.contexts {
		contexts = contexts.With(c.NSAPI)
	}
	return nas.New(nas.UpdateAccept,
		nas.UpdateResult.Uint(0),
		nas.PeriodicTimer.Uint(nas.EncodeTimer(s.config.Periodic)),
		nas.RAI.Of(ms.cell.id.RAI.Append(nil)),
		nas.Signature.Of(ms.signature[:]),
		nas.PTMSI.Of(ptmsi),
		s.readyTimer(),
		nas.ContextStatus.Uint(uint32(contexts)))
}

// An arrival is the new SGSN's side of an update between SGSNs (§6.9.1.2.2). The old one's is in handover.go.
type arrival struct {
	*SGSN
	ms       *mobile
	response gtp.Origin
	oldTEID  gtp.TEID
	contexts []gtp.PDPContext
}

// fetchContexts is step 2.
func (s *SGSN) fetchContexts(ms *mobile, m *nas.Message, oldSGSN netip.Addr) {
	told := m.Has(nas.ContextStatus)
	has := nas.NSAPISet(m.Uint(nas.ContextStatus))
	s.gn.Request(oldSGSN, gtp.New(gtp.SGSNContextRequest, 0,
		gtp.TagRAI.Of(m.Get(nas.OldRAI)),
		gtp.TagTLLI.Uint(uint32(ms.tlli)),
		gtp.TagPTMSISignature.Of(m.Get(nas.Signature)),
		gtp.TagTEIDControl.Tunnel(s.newTEID()),
		s.gn.Self(),
	), func(in *gtp.Incoming) {
		if ms.phase != arriving {
			return
		}
		if !in.Accepted() {
			s.reject(ms, nas.UpdateReject, nas.IdentityNotDerived)
			return
		}
		a := &arrival{SGSN: s, ms: ms, response: in.Origin, oldTEID: in.Tunnel(gtp.TagTEIDControl)}
		a.read(in)
		s.authenticate(ms, nas.UpdateReject, func(ok bool) { // step 3
			if !ok {
				s.gn.Reply(a.response, a.oldTEID, gtp.AuthenticationFailure.IE())
				return
			}
			s.register(ms)
			a.acknowledge()
			s.keepOnly(ms, told, has)
			a.updateGGSNs()
		})
	})
}

func (a *arrival) read(in *gtp.Incoming) {
	a.ms.imsi = in.IMSI()
	a.ms.capabilities = capabilitiesIn(in.Get(gtp.TagMMContext))
	var seen nas.NSAPISet
	for n := 0; in.Nth(gtp.TagPDPContext, n) != nil; n++ {
		c, err := gtp.DecodePDPContext(in.Nth(gtp.TagPDPContext, n))
		if err != nil {
			a.env.Malformed(err)
		} else if c.NSAPI.IsValid() && !seen.Has(c.NSAPI) {
			a.contexts = append(a.contexts, c)
			seen = seen.With(c.NSAPI)
		}
	}
}

// acknowledge is step 4: it takes the contexts, and says where to forward their packets.
func (a *arrival) acknowledge() {
	ies := []gtp.IE{gtp.RequestAccepted.IE()}
	for _, pdp := range a.contexts {
		c := a.newContext(a.ms, pdp)
		a.connect(c, nil)
		ies = append(ies, gtp.TagTEIDDataII.Of(append([]byte{byte(c.NSAPI)}, gtp.TagTEIDData.Tunnel(c.teid).Value...)))
	}
	a.gn.Reply(a.response, a.oldTEID, append(ies, a.gn.Self())...)
}

// updateGGSNs is step 6. A context that its GGSN will not move is given up, and the update goes on.
func (a *arrival) updateGGSNs() {
	waiting := len(a.ms.contexts) + 1
	finished := func() {
		waiting--
		if waiting == 0 && a.ms.phase == arriving {
			a.updateLocation(a.ms, nas.UpdateReject, a.accept) // steps 7 to 10
		}
	}
	for _, c := range a.ms.contexts {
		a.gn.Request(c.Control.Addr, gtp.New(gtp.UpdatePDPContextRequest, c.Control.TEID,
			gtp.TagRAI.Of(a.ms.cell.id.RAI.Append(nil)),
			a.gn.Recovery(),
			gtp.TagTEIDData.Tunnel(c.teid),
			gtp.TagTEIDControl.Tunnel(c.teid),
			gtp.TagNSAPI.Uint(uint32(c.NSAPI)),
			a.gn.Self(), a.gn.Self(),
			gtp.TagQoS.Of(c.QoS),
		), func(in *gtp.Incoming) {
			if c.state == active && in.Accepted() {
				a.reconnect(c, in)
			} else if c.state == active {
				a.deleteContext(c, nil)
			}
			finished()
		})
	}
	finished()
}

// accept is steps 11 and 12.
func (a *arrival) accept() {
	ms := a.ms
	a.assignPTMSI(ms)
	a.env.Count("routeing area update", "accepted from another SGSN")
	a.ask(ms, a.updateAccept(ms, ms.ptmsi.Identity().Append(nil)), func(*nas.Message) { a.complete(ms) }, nas.UpdateComplete)
}
