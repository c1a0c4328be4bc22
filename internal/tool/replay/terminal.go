package replay

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// playTerminal plays a message between a terminal and its SGSN.
func (s *bssSide) playTerminal(m *recording.Message, h *handset) reason {
	if !m.IsTerminalRequest() && !m.IsNetworkRequest() && !m.IsCellUpdate() && !m.IsData() {
		return leftOver(m)
	}
	s.settle(h.busy)
	if m.Cell != nil {
		at, _ := s.serve(s.links[linkOf(m)], m.BVCI, m.Cell) // a silence shows in the next comparison
		h.Place = at.place()
	}
	b := s.bearers[m.Context]
	if m.IsNAS(nas.AttachRequest) {
		h.wasAccepted = m.Answer != nil && m.Answer.IsNAS(nas.AttachAccept)
		h.rejected = false
	}
	switch {
	case h.wasAccepted && h.rejected:
		return turnedAway
	case m.IsTerminalRequest():
		return s.playRequest(m, h, b)
	case m.IsData():
		return s.carry(m, b, h.sender(b), s.builtIn.sender(b))
	case !h.Attached:
		return detached
	case m.IsNetworkRequest():
		return s.bringAbout(m, h, b)
	}
	h.Transmit(llc.GMM, nil)
	s.result.Sent++
	return played
}

// playRequest sends a recorded request, with the identities that the live SGSN has given.
func (s *bssSide) playRequest(m *recording.Message, h *handset, b *bearer) reason {
	switch {
	case m.IsNAS(nas.SecondaryRequest):
		return unplayable("A secondary context")
	case h.Station == nil:
		return malformed
	case m.IsNAS(nas.ModifyRequest) && b.closed() != played:
		return b.closed()
	}
	h.WrongKey = m.Answer != nil && m.Answer.IsNAS(nas.AuthReject)
	h.Use(h.tlliFor(gsm.TLLI(m.Uint(message.TLLI))))
	request := m.NAS()
	for i, e := range request.List {
		request.List[i].Value = h.valueFor(e)
	}
	h.begin(request, b, m.Answer)
	s.result.Sent++
	return played
}

// tlliFor returns the live TLLI of the same kind as a recorded one.
func (h *handset) tlliFor(recorded gsm.TLLI) gsm.TLLI {
	ptmsi, derived := recorded.PTMSI()
	switch {
	case !derived || h.PTMSI == 0:
		return recorded
	case ptmsi.Local() == recorded:
		return h.PTMSI.Local()
	}
	return h.PTMSI.Foreign()
}

func (h *handset) valueFor(e ie.IE) []byte {
	const typeBits, addressType = 0x0f, 2
	id, _ := gsm.DecodeIdentity(e.Value)
	isIdentity := e.Def == nas.Identity || e.Def == nas.PTMSI
	switch {
	case e.Def == nas.UpdateType:
		return []byte{h.KeyNumber<<4 | e.Value[0]&typeBits}
	case e.Def == nas.Signature:
		return h.Signature
	case e.Def == nas.ContextStatus:
		return nas.ContextStatus.Uint(uint32(h.activeSet())).Value
	case isIdentity && id.Kind == gsm.KindPTMSI && h.PTMSI != 0:
		return h.PTMSI.Identity().Append(nil)
	case isIdentity && id.IMSI() == h.Subscriber.IMSI:
		return h.IMSI.Identity().Append(nil)
	case e.Def == nas.Address: // a static address is the recorded network's
		return e.Value[:min(addressType, len(e.Value))]
	}
	return e.Value
}

// bringAbout makes the built-in network begin what the recorded one began. At a live one the terminal does the same by itself, to stay in step.
func (s *bssSide) bringAbout(m *recording.Message, h *handset, b *bearer) reason {
	switch {
	case m.IsNAS(nas.DeactivateRequest, nas.ModifyOrder) && b.closed() != played:
		return b.closed()
	case s.builtIn == nil:
		h.keepInStep(m, b)
		return notOurs
	case m.IsBSSGP(bssgp.PagingPS):
		return s.page(m, h)
	case m.IsNAS(nas.Invitation) && !s.builtIn.canInvite(m):
		return invited
	}
	q := s.ask(key{subscriber: m.Subscriber, what: m.String()}, nil)
	switch nas.Type(m.Code) {
	case nas.Invitation:
		s.builtIn.invite(m)
	case nas.DeactivateRequest:
		s.builtIn.deactivate(b)
	case nas.ModifyOrder:
		s.builtIn.modifyAtSGSN(h, qos.Decode(m.Get(nas.QoS)))
	default:
		s.builtIn.detach(h, m.NAS().DetachKind() == nas.Reattach)
	}
	s.compareType(m, q)
	s.settle(q)
	return played
}

func (h *handset) keepInStep(m *recording.Message, b *bearer) {
	switch {
	case m.IsNAS(nas.DeactivateRequest):
		h.deactivate(b)
	case m.IsNAS(nas.DetachRequest):
		h.begin(nas.New(nas.DetachRequest, nas.DetachType.Uint(nas.GPRSDetach)), nil, nil)
	}
}

// page has a terminal paged, by a packet for one of its contexts.
func (s *bssSide) page(m *recording.Message, h *handset) reason {
	i := slices.IndexFunc(h.Subscriber.Contexts, func(c *recording.Context) bool { return s.bearers[c].live.Open })
	if i < 0 {
		return "a page for a terminal without a context"
	}
	if !s.builtIn.awaitStandby(h) {
		return "a page for a terminal that is still READY"
	}
	b := s.bearers[h.Subscriber.Contexts[i]]
	q := s.ask(key{subscriber: m.Subscriber, what: m.String()}, nil)
	s.builtIn.sender(b)(probe(b.live.Address))
	s.compareType(m, q)
	s.settle(q)
	return played
}
