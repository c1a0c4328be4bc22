package replay

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/qos"
)

// sgsnSide plays the SGSNs of a capture, each from an address of its own as far as there are any.
type sgsnSide struct {
	*player
	own      map[netip.Addr]*peer.GSN // by the recorded address
	first    *peer.GSN
	lastTEID gtp.TEID
	byTEID   map[gtp.TEID]*bearer
	// senders has the context of each request of ours, and busy the last request about each context.
	senders map[key]*bearer
	busy    map[*bearer]*question
	byIMSI  map[gsm.IMSI]*recording.Subscriber
}

// maxOwnSGSNs is how many SGSNs get an address each. The rest share the first.
const maxOwnSGSNs = 64

func newSGSN(p *player) side {
	s := &sgsnSide{
		player: p, own: map[netip.Addr]*peer.GSN{}, byTEID: map[gtp.TEID]*bearer{},
		senders: map[key]*bearer{}, busy: map[*bearer]*question{}, byIMSI: map[gsm.IMSI]*recording.Subscriber{},
	}
	for _, subscriber := range p.Subscribers {
		s.byIMSI[subscriber.IMSI] = subscriber
	}
	return s
}

func (s *sgsnSide) open() error {
	s.lastTEID = gtp.TEID(s.env.Rand.Uint32N(1 << 31))
	for _, m := range s.Messages {
		recorded := m.Near().Addr()
		if m.IsData() && m.Context != nil {
			recorded = m.Context.Near
		}
		if s.own[recorded] != nil || s.first != nil && (len(s.from) == 0 || len(s.own) == maxOwnSGSNs) {
			continue
		}
		g := new(peer.GSN)
		g.Hear = func(from netip.AddrPort, m *gtp.Message) { s.receive(g, from, m) }
		if err := s.bind(func(addr netip.Addr) error { return g.Open(s.env, addr) }); err != nil {
			return err
		}
		s.own[recorded] = g
		s.first = cmp.Or(s.first, g)
	}
	return nil
}

func (s *sgsnSide) ownFor(recorded netip.Addr) *peer.GSN { return cmp.Or(s.own[recorded], s.first) }

// assign gives a context its tunnel at our end, and its GGSN.
func (s *sgsnSide) assign(b *bearer) {
	s.lastTEID++
	s.byTEID[s.lastTEID] = b
	b.sgsn = s.ownFor(b.Near)
	b.live = peer.Bearer{TEID: s.lastTEID, NSAPI: b.NSAPI, Control: gtp.Tunnel{Addr: s.twin(b.Far)}}
}

func (s *sgsnSide) presume() error {
	const dualAddress = 0x80
	for _, c := range s.Contexts {
		if !c.Presumed {
			continue
		}
		b := s.bearers[c]
		s.assign(b)
		m := peer.NewCreate(b.sgsn.Addr, c.Subscriber.IMSI, s.presumedAPN(b), b.live.TEID)
		peer.Replace(m, gtp.TagNSAPI.Uint(uint32(c.NSAPI)), gtp.EndUserAddress(gsm.PDPAddress{Type: b.presumedType()}))
		if b.presumedType() == gsm.IPv4v6 {
			peer.Replace(m, gtp.TagCommonFlags.Uint(dualAddress))
		}
		answer := s.await(s.request(b.sgsn, b, m, nil))
		switch {
		case answer == nil:
			return silent(b.live.Control.Addr, m.Type.String())
		case b.live.Open:
			s.result.Contexts++
		default:
			b.refused = reason(fmt.Sprintf("the GGSN has refused its context on the APN %s: %v", s.presumedAPN(b), answer.GTP().Cause()))
		}
	}
	return nil
}

func requestKey(from *peer.GSN, sequence uint16) key {
	return key{what: from.Addr.String(), number: uint32(sequence)}
}

// request sends a request about a context.
func (s *sgsnSide) request(from *peer.GSN, b *bearer, m *gtp.Message, recorded *recording.Message) *question {
	k := requestKey(from, from.Number(m))
	s.senders[k] = b
	s.busy[b] = s.ask(k, recorded)
	from.Send(netip.AddrPortFrom(b.live.Control.Addr, gtp.ControlPort), m)
	return s.busy[b]
}

func (s *sgsnSide) play(m *recording.Message) reason {
	b := s.bearers[m.Context]
	s.settle(s.busy[b])
	switch {
	case m.IsData():
		return s.carry(m, b, func(packet []byte) { b.sgsn.SendData(b.live.User, packet) }, s.builtIn.sender(b))
	case m.IsNetworkRequest():
		return s.bringAbout(m, b)
	case !m.Uplink:
	case m.IsGTP(gtp.EchoRequest):
		return s.echo(m)
	case m.IsGTP(gtp.CreatePDPContextRequest):
		return s.create(m, b)
	case m.IsGTP(gtp.UpdatePDPContextRequest, gtp.DeletePDPContextRequest):
		return s.change(m, b)
	}
	return leftOver(m)
}

func (s *sgsnSide) echo(m *recording.Message) reason {
	from, g := s.ownFor(m.Src.Addr()), m.GTP()
	to := netip.AddrPortFrom(s.twin(m.Dst.Addr()), gtp.ControlPort)
	if m.Dst.Port() == gtp.UserPort {
		to = netip.AddrPortFrom(to.Addr(), gtp.UserPort)
	}
	s.ask(requestKey(from, from.Number(g)), m.Answer)
	from.Send(to, g)
	s.result.Sent++
	return played
}

func (s *sgsnSide) create(m *recording.Message, b *bearer) reason {
	g := m.GTP()
	if g.TEID != 0 && !g.Has(gtp.TagEndUserAddress) {
		return unplayable("A secondary context")
	}
	s.assign(b)
	if g.TEID != 0 { // it names an earlier context, which the live GGSN may not have
		g.TEID = 0
		peer.Replace(g, gtp.IMSI(b.Subscriber.IMSI), gtp.TagTEIDControl.Tunnel(b.live.TEID))
	}
	if asked := peer.AddressIn(g); asked.Type != 0 { // a static address is the recorded network's
		peer.Replace(g, gtp.EndUserAddress(gsm.PDPAddress{Type: asked.Type}))
	}
	makeOurs(g, b.sgsn, b.live.TEID)
	s.request(b.sgsn, b, g, m.Answer)
	s.result.Sent++
	return played
}

// change plays an update or a deletion. One that found no context goes to TEID 0, since any other may be a stranger's at the live node.
func (s *sgsnSide) change(m *recording.Message, b *bearer) reason {
	from, g := s.ownFor(m.Src.Addr()), m.GTP()
	switch {
	case b.closed() == played:
		g.TEID = b.live.Control.TEID
	case m.Answer != nil && m.Answer.Cause() == gtp.NonExistent:
		s.assign(b)
		g.TEID = 0
		peer.Replace(g, gtp.TagIMSI.Of(nil))
	default:
		return b.closed()
	}
	makeOurs(g, from, b.live.TEID)
	s.request(from, b, g, m.Answer)
	s.result.Sent++
	return played
}

const tagChargingGateway gtp.Tag = 251

// makeOurs puts our own address and tunnel in the place of the recorded sender's.
func makeOurs(m *gtp.Message, own *peer.GSN, teid gtp.TEID) {
	for i, e := range m.IEs {
		switch e.Tag {
		case gtp.TagGSNAddress:
			m.IEs[i] = gtp.GSN(own.Addr)
		case gtp.TagTEIDData, gtp.TagTEIDControl:
			m.IEs[i] = e.Tag.Tunnel(teid)
		case gtp.TagRecovery: // recorded nodes that share an address would look like one that keeps restarting
			m.IEs[i] = e.Tag.Uint(0)
		case tagChargingGateway: // the live node might send to it
			m.IEs[i].Value = nil
		}
	}
}

// bringAbout makes the built-in GGSN begin what the recorded one began. A live one just gets a context deleted, to stay in step.
func (s *sgsnSide) bringAbout(m *recording.Message, b *bearer) reason {
	isInvitation := m.IsGTP(gtp.PDUNotificationRequest)
	switch {
	case !isInvitation && b.closed() != played:
		return b.closed()
	case s.builtIn == nil && m.IsGTP(gtp.DeletePDPContextRequest):
		s.request(b.sgsn, b, b.live.Delete(), nil)
		return notOurs
	case s.builtIn == nil:
		return notOurs
	case isInvitation && !s.builtIn.canInvite(m):
		return invited
	}
	q := s.ask(key{subscriber: m.Subscriber, what: m.String()}, nil)
	switch {
	case isInvitation:
		s.builtIn.invite(m)
	case m.IsGTP(gtp.DeletePDPContextRequest):
		s.builtIn.deactivate(b)
	default:
		s.builtIn.modifyAtGGSN(b, qos.Decode(withoutPriority(m.GTP().Get(gtp.TagQoS))))
	}
	s.compareType(m, q)
	return played
}

// withoutPriority returns the QoS of a terminal's messages within that of Gn.
func withoutPriority(profile []byte) []byte { return profile[min(1, len(profile)):] }

func (s *sgsnSide) receive(at *peer.GSN, from netip.AddrPort, m *gtp.Message) {
	b := s.byTEID[m.TEID]
	if b != nil && b.sgsn != at {
		b = nil
	}
	switch {
	case m.Type == gtp.GPDU:
		s.arrive(b, false, m.Payload)
	case m.Type.IsAnswer():
		s.followAnswer(at, m)
	case m.Type == gtp.PDUNotificationRequest:
		at.Send(from, m.Response(m.Tunnel(gtp.TagTEIDControl), gtp.RequestAccepted.IE()))
		s.hear(key{subscriber: s.byIMSI[m.IMSI()], what: m.Type.String()}, message.OfGTP(m))
	case b != nil && (m.Type == gtp.DeletePDPContextRequest || m.Type == gtp.UpdatePDPContextRequest):
		b.live.Open = b.live.Open && m.Type != gtp.DeletePDPContextRequest
		at.Send(from, m.Response(b.live.Control.TEID, gtp.RequestAccepted.IE(), gtp.TagQoS.Of(m.Get(gtp.TagQoS))))
		s.hear(key{subscriber: b.Subscriber, what: m.Type.String()}, message.OfGTP(m))
	}
}

func (s *sgsnSide) followAnswer(at *peer.GSN, m *gtp.Message) {
	k := requestKey(at, m.Sequence)
	if b := s.senders[k]; b != nil {
		delete(s.senders, k)
		b.live.Follow(m)
		if m.Cause().Accepted() {
			b.sgsn = at
		}
		if m.Type == gtp.CreatePDPContextResponse {
			s.closeReplaced(b)
		}
	}
	s.hear(k, message.OfGTP(m))
}

// closeReplaced closes the context that had the same NSAPI at the same GGSN.
func (s *sgsnSide) closeReplaced(b *bearer) {
	for _, c := range b.Subscriber.Contexts {
		if c != b.Context && c.NSAPI == b.NSAPI && s.twin(c.Far) == s.twin(b.Far) {
			s.bearers[c].live.Open = false
		}
	}
}

func (s *sgsnSide) tidy() {
	for i, c := range s.Contexts {
		b := s.bearers[c]
		if s.silences < maxSilences {
			s.settle(s.busy[b])
		}
		if b.live.Open {
			b.sgsn.Request(b.live.Control.Addr, b.live.Delete())
		}
		if i%burst == 0 {
			s.sleep(calm)
		}
	}
}
