package replay

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// How the side of the GGSN makes a live SGSN send the recorded one's requests.

func (s *ggsnSide) provokeCreate(m *recording.Message, b *bearer, h *handset) reason {
	g := m.GTP()
	asked := peer.AddressIn(g)
	if asked.Type == 0 || !b.NSAPI.IsValid() {
		return unplayable("A context without a PDP type")
	}
	for _, c := range b.Subscriber.Contexts {
		if c.NSAPI == b.NSAPI || s.moves[h] != nil {
			s.finish(s.bearers[c])
		}
	}
	if old := h.carrier(b.NSAPI); old != nil { // the recorded SGSN had dropped it without a word
		s.obliged = b.Subscriber
		s.settle(h.deactivate(old))
		s.obliged = nil
	}
	if s.twin(m.Src.Addr()) != h.Station.SGSN { // it has attached anew at another SGSN
		s.failure = h.attachAt(s.twin(m.Src.Addr()), defaultArea(s.number(m.Src.Addr())))
	}
	wish := qos.Decode(withoutPriority(g.Get(gtp.TagQoS)))
	request := nas.NewActivateRequest(b.TI, b.NSAPI, wish, gsm.PDPAddress{Type: asked.Type}, g.APN().Network(), g.Get(gtp.TagOptions))
	s.changes[b] = h.begin(request, b, nil)
	s.compareRequest(m, b, s.changes[b])
	return played
}

// provokeUpdate moves the terminal if the request came from another SGSN. Otherwise the terminal asks for the request's QoS.
func (s *ggsnSide) provokeUpdate(m *recording.Message, b *bearer, h *handset) reason {
	if move := s.moves[h]; move != nil && s.twin(m.Src.Addr()) == h.Station.SGSN && s.hasRequest(b, move) {
		s.compareRequest(m, b, move) // another of its contexts has begun the move
		return played
	}
	s.finish(b)
	if b.closed() != played {
		return b.closed()
	}
	if s.twin(m.Src.Addr()) != h.Station.SGSN {
		s.moves[h], s.failure = h.moveTo(s.twin(m.Src.Addr()), defaultArea(s.number(m.Src.Addr())))
		s.compareRequest(m, b, s.moves[h])
		return played
	}
	wish := nas.QoS.Of(withoutPriority(m.GTP().Get(gtp.TagQoS)))
	s.changes[b] = h.begin(nas.NewSM(nas.ModifyRequest, b.TI, wish), b, nil)
	if !s.hasRequest(b, s.changes[b]) {
		return "an update that the live SGSN had no need of"
	}
	s.compareRequest(m, b, s.changes[b])
	return played
}

// hasRequest waits for the SGSN's request about a context, or for the end of the terminal's procedure without one.
func (s *ggsnSide) hasRequest(b *bearer, procedure *question) bool {
	s.wait(patience, func() bool { return b.request != nil || procedure.answer != nil })
	s.wait(calm, func() bool { return b.request != nil }) // an SGSN may tell the terminal first
	return b.request != nil
}

func (s *ggsnSide) compareRequest(m *recording.Message, b *bearer, procedure *question) {
	came := s.hasRequest(b, procedure)
	switch {
	case !came && procedure.answer != nil:
		s.result.Compared++
		s.differ(m, "request", "one", "none, and the terminal got "+refusal(procedure.answer))
	case s.hasCome(m, came):
		apart := ofOurTerminals
		if s.handsets[b.Subscriber].IMSI != b.Subscriber.IMSI {
			apart = append(slices.Clone(apart), "imsi", "msisdn")
		}
		s.compareFacts(m, s.facts(m.Message, apart), s.facts(message.OfGTP(b.request.Message), apart))
	}
}
