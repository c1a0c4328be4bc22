package replay

import (
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

// ggsnSide plays the GGSNs of a capture, all from the one address that the live SGSN has for them.
// An SGSN begins nothing by itself, so terminals on Gb make it say what the recorded one said.
type ggsnSide struct {
	*radio
	gn       peer.GSN
	lastTEID gtp.TEID
	byTEID   map[gtp.TEID]*bearer
	// obliged is the subscriber whose requests are accepted as they come, since the capture has no answer to them.
	obliged *recording.Subscriber
	// changes has the last procedure of each context, and moves that of each terminal's routeing area update.
	changes map[*bearer]*question
	moves   map[*handset]*question
}

// A liveRequest is a request of the live SGSN.
type liveRequest struct {
	*gtp.Message
	from netip.AddrPort
}

// ofOurTerminals has the fields of an SGSN's requests that depend on the cells and the subscribers that we make up.
var ofOurTerminals = []string{"rai", "user_location_information"}

// transactionOf returns the TI that our terminals use for an NSAPI. Gn does not show the recorded one.
func transactionOf(nsapi gsm.NSAPI) nas.TI { return nas.TI{Value: uint8(nsapi-gsm.FirstNSAPI) & 0xf} }

func newGGSN(p *player) side {
	for _, c := range p.Contexts {
		c.TI = transactionOf(c.NSAPI)
	}
	return &ggsnSide{radio: newRadio(p), byTEID: map[gtp.TEID]*bearer{}, changes: map[*bearer]*question{}, moves: map[*handset]*question{}}
}

func (s *ggsnSide) open() error {
	s.gn.Hear = s.receiveGn
	s.lastTEID = gtp.TEID(s.env.Rand.Uint32N(1 << 31))
	if err := s.bind(func(addr netip.Addr) error { return s.gn.Open(s.env, addr) }); err != nil {
		return fmt.Errorf("cannot be the GGSN: %w", err)
	}
	return s.openHomes(s.gn.Addr)
}

func (s *ggsnSide) presume() error {
	for _, subscriber := range s.Subscribers {
		h := s.handsets[subscriber]
		err := h.attachAt(s.twin(subscriber.SGSN), defaultArea(s.number(subscriber.SGSN)))
		s.obliged = subscriber
		for _, c := range subscriber.Contexts {
			if err == nil && c.Presumed {
				err = h.activate(s.bearers[c])
			}
		}
		s.obliged = nil
		if err != nil {
			return fmt.Errorf("%w. The SGSN must have %v for its GGSN", err, s.gn.Addr)
		}
	}
	return nil
}

func (s *ggsnSide) play(m *recording.Message) reason {
	b, h := s.bearers[m.Context], s.handsets[m.Subscriber]
	switch {
	case m.IsData():
		s.finish(b)
		return s.carry(m, b, h.sender(b), func(packet []byte) { s.gn.SendData(b.live.User, packet) })
	case !m.Uplink && m.IsGTP(gtp.EchoRequest), m.IsNetworkRequest():
		return s.playRequest(m, b, h)
	case b == nil:
	case !m.Uplink && m.Request != nil && b.request != nil:
		response := m.GTP()
		if given := m.Given(); given != m.Address() { // our terminal has asked for a dynamic address
			peer.Replace(response, gtp.EndUserAddress(given))
		}
		s.answer(b, response)
		s.result.Sent++
		return played
	case m.IsGTP(gtp.CreatePDPContextRequest):
		return s.provokeCreate(m, b, h)
	case m.IsGTP(gtp.UpdatePDPContextRequest):
		return s.provokeUpdate(m, b, h)
	case m.IsGTP(gtp.DeletePDPContextRequest):
		s.finish(b)
		if b.closed() != played {
			return b.closed()
		}
		s.changes[b] = h.deactivate(b)
		s.compareRequest(m, b, s.changes[b])
		return played
	}
	return leftOver(m)
}

// finish lets the procedures of a context end. The context may be nil.
func (s *ggsnSide) finish(b *bearer) {
	if b == nil {
		return
	}
	h := s.handsets[b.Subscriber]
	if move := s.moves[h]; move != nil {
		delete(s.moves, h)
		s.obliged = b.Subscriber
		for _, c := range b.Subscriber.Contexts {
			s.oblige(s.bearers[c])
		}
		s.settle(move)
		s.obliged = nil
	}
	s.oblige(b)
	s.settle(s.changes[b])
}

// answer sends a response to the request that a context has waiting.
func (s *ggsnSide) answer(b *bearer, response *gtp.Message) {
	request := b.request
	b.request = nil
	response.Sequence = request.Sequence
	response.TEID = b.live.Control.TEID
	makeOurs(response, &s.gn, b.live.TEID)
	s.gn.SendBytes(gtp.ControlPort, request.from, response.Append(nil))
}

// oblige accepts the request that a context has waiting, if it has one.
func (s *ggsnSide) oblige(b *bearer) {
	if b.request == nil {
		return
	}
	response := b.request.Response(0, gtp.RequestAccepted.IE())
	if b.request.Type != gtp.DeletePDPContextRequest {
		peer.Replace(response, gtp.TagTEIDData.Uint(0), gtp.TagTEIDControl.Uint(0), gtp.TagChargingID.Tunnel(b.live.TEID),
			gtp.GSN(s.gn.Addr), gtp.GSN(s.gn.Addr), gtp.TagQoS.Of(b.request.Get(gtp.TagQoS)))
	}
	if b.request.Type == gtp.CreatePDPContextRequest {
		address := b.Address
		if !address.V4.IsValid() && !address.V6.IsValid() {
			address = gsm.AddressOf(netip.AddrFrom4([4]byte{10, 255, byte(b.live.TEID >> 8), byte(b.live.TEID)}), netip.Addr{})
		}
		peer.Replace(response, gtp.NoReordering(), gtp.EndUserAddress(address))
	}
	s.answer(b, response)
}

// playRequest sends what the recorded GGSN began.
func (s *ggsnSide) playRequest(m *recording.Message, b *bearer, h *handset) reason {
	g := m.GTP()
	to := s.twin(m.Dst.Addr())
	teid := gtp.TEID(1)
	switch {
	case m.IsGTP(gtp.EchoRequest):
	case m.IsGTP(gtp.PDUNotificationRequest) && (h == nil || m.Answer != nil && !m.Answer.Cause().Accepted()):
		return "a notification for a terminal that was elsewhere"
	case m.IsGTP(gtp.PDUNotificationRequest):
		to = h.Station.SGSN
	default:
		s.finish(b)
		if b.closed() != played {
			return b.closed()
		}
		to = b.live.Control.Addr
		teid = b.live.TEID
		g.TEID = b.live.Control.TEID
		b.live.Open = !m.IsGTP(gtp.DeletePDPContextRequest)
	}
	if h != nil && g.Has(gtp.TagIMSI) {
		peer.Replace(g, gtp.IMSI(h.IMSI))
	}
	makeOurs(g, &s.gn, teid)
	s.changes[b] = s.ask(requestKey(&s.gn, s.gn.Number(g)), m.Answer)
	s.gn.Send(netip.AddrPortFrom(to, gtp.ControlPort), g)
	s.result.Sent++
	return played
}

func (s *ggsnSide) receiveGn(from netip.AddrPort, m *gtp.Message) {
	b := s.byTEID[m.TEID]
	switch {
	case m.Type == gtp.GPDU:
		s.arrive(b, true, m.Payload)
		return
	case m.Type.IsAnswer():
		s.hear(requestKey(&s.gn, m.Sequence), message.OfGTP(m))
		return
	case m.Type == gtp.CreatePDPContextRequest:
		b = s.admit(m)
	case m.Type != gtp.UpdatePDPContextRequest && m.Type != gtp.DeletePDPContextRequest:
		return
	}
	if b == nil {
		s.gn.SendBytes(gtp.ControlPort, from, m.Response(m.Tunnel(gtp.TagTEIDControl), gtp.NonExistent.IE()).Append(nil))
		return
	}
	b.live.Learn(m)
	b.request = &liveRequest{message.OfGTP(m).Clone().GTP(), from}
	isUnasked := m.Type == gtp.DeletePDPContextRequest && !b.live.Open && (s.changes[b] == nil || s.changes[b].settled)
	if b.Subscriber == s.obliged || isUnasked {
		s.oblige(b)
	}
	s.wake()
}

// admit returns the context that one of our terminals is asking for, or nil.
func (s *ggsnSide) admit(m *gtp.Message) *bearer {
	h := s.byIMSI[m.IMSI()]
	if first := s.byTEID[m.TEID]; first != nil {
		h = s.handsets[first.Subscriber]
	}
	if h == nil {
		return nil
	}
	b := h.transactions[transactionOf(m.NSAPI())]
	if b != nil && b.live.TEID == 0 {
		s.lastTEID++
		b.live.TEID = s.lastTEID
		s.byTEID[s.lastTEID] = b
	}
	return b
}

func (s *ggsnSide) tidy() {
	for _, c := range s.Contexts {
		if s.silences < maxSilences {
			s.finish(s.bearers[c])
		}
		s.bearers[c].live.Open = false
		delete(s.changes, s.bearers[c])
	}
	s.switchOff()
	s.sleep(patience / 30) // for the SGSN's deletions
}
