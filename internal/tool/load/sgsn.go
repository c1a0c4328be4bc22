package load

import (
	"encoding/binary"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// An sgsn loads a GGSN. It does without [gtp.Endpoint], whose retransmissions would hide the losses that it measures.
type sgsn struct {
	*engine
	control, user node.Socket
	create        *gtp.Message

	held        []bearer
	sequence    uint16
	asked       [1 << 16]question
	in          gtp.Message
	out, packet []byte
	filling     []byte
}

// A bearer is a context at the GGSN.
type bearer struct {
	control, user gtp.Tunnel
	address       netip.Addr
}

type question struct {
	slot   *slot
	serial uint16
}

func playSGSN(e *engine, from netip.Addr) (_ []phase, err error) {
	s := &sgsn{engine: e, sequence: uint16(e.env.Rand.Uint32()), filling: make([]byte, 1500)}
	if s.control, err = e.env.Bind(netip.AddrPortFrom(from, gtp.ControlPort), node.Each(s.receiveControl)); err != nil {
		return nil, err
	}
	if s.user, err = e.env.Bind(netip.AddrPortFrom(from, gtp.UserPort), node.Each(s.receiveUser)); err != nil {
		return nil, err
	}
	s.create = gtp.New(gtp.CreatePDPContextRequest, 0,
		gtp.IMSI(e.IMSI), gtp.TagRecovery.Uint(0), gtp.TagSelectionMode.Uint(0xfd), gtp.TagTEIDData.Uint(0), gtp.TagTEIDControl.Uint(0),
		gtp.TagNSAPI.Uint(uint32(gsm.FirstNSAPI)), gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4}), gtp.TagAPN.Of(e.APN.Append(nil)),
		gtp.GSN(from), gtp.GSN(from), gtp.TagMSISDN.Of(gsm.AppendDigits([]byte{0x91}, "15550000000")), gtp.QoS(2, nas.BestEffort()))
	tidy := phase{count: e.toTidy(func() int { return len(s.held) }), begin: func(slot *slot) { s.delete(slot, s.held[slot.number]) }}
	open := phase{count: times(e.Count), begin: func(slot *slot) { s.open(slot, slot.number) }}
	switch e.Work {
	case "pings":
		return []phase{open, {count: times(unlimited), measured: true, begin: s.ping}, tidy}, nil
	case "sessions":
		return []phase{{count: times(unlimited), measured: true, begin: func(slot *slot) { s.open(slot, e.subscriberOf(slot)) }}}, nil
	}
	open.measured = true
	return []phase{open, tidy}, nil
}

func (s *sgsn) ask(slot *slot, to netip.Addr, m *gtp.Message) {
	s.sequence++
	m.Sequence = s.sequence
	s.asked[s.sequence] = question{slot, slot.serial}
	s.out = m.Append(s.out[:0])
	s.control.Send(netip.AddrPortFrom(to, gtp.ControlPort), s.out)
}

func (s *sgsn) open(slot *slot, subscriber int) {
	s.imsi(subscriber).Append(s.create.Get(gtp.TagIMSI)[:0])
	// A TEID is never used twice, so that no request has the bytes of an earlier one.
	binary.BigEndian.PutUint32(s.create.Get(gtp.TagTEIDData), uint32(slot.number+1))
	binary.BigEndian.PutUint32(s.create.Get(gtp.TagTEIDControl), uint32(slot.number+1))
	s.ask(slot, s.Against, s.create)
}

func (s *sgsn) delete(slot *slot, b bearer) {
	s.ask(slot, b.control.Addr, gtp.NewDelete(b.control.TEID, gsm.FirstNSAPI))
}

// decode reads a message, and answers it if it is an Echo Request.
func (s *sgsn) decode(socket node.Socket, p node.Packet) *gtp.Message {
	m := &s.in
	if err := m.Decode(p.Data); err != nil {
		s.env.Malformed(err)
		m.Type = 0
	} else if m.Type == gtp.EchoRequest {
		socket.Send(p.From, m.Response(0, gtp.TagRecovery.Uint(0)).Append(nil))
	}
	return m
}

func (s *sgsn) receiveControl(p node.Packet) {
	m := s.decode(s.control, p)
	q := s.asked[m.Sequence]
	if m.Type != gtp.CreatePDPContextResponse && m.Type != gtp.DeletePDPContextResponse || q.slot == nil || !q.slot.busy || q.slot.serial != q.serial {
		return
	}
	s.asked[m.Sequence] = question{}
	switch {
	case !m.Cause().Accepted():
		s.finish(q.slot, m.Cause().String())
	case m.Type == gtp.DeletePDPContextResponse:
		s.finish(q.slot, "")
	default:
		address, _ := gsm.DecodePDPAddress(m.Get(gtp.TagEndUserAddress))
		b := bearer{gtp.Tunnel{Addr: m.GSN(0), TEID: m.Tunnel(gtp.TagTEIDControl)}, gtp.Tunnel{Addr: m.GSN(1), TEID: m.Tunnel(gtp.TagTEIDData)}, address.V4}
		if s.Work == "sessions" {
			s.delete(q.slot, b)
		} else if s.held = append(s.held, b); b.address.IsValid() {
			s.finish(q.slot, "")
		} else {
			s.finish(q.slot, "no IPv4 address")
		}
	}
}

func (s *sgsn) ping(slot *slot) {
	const headers = 20 + 8
	b := &s.held[slot.number%len(s.held)]
	size := s.Sizes[slot.number%len(s.Sizes)]
	s.packet = inet.Echo{Src: b.address, Dst: s.Gateway, ID: uint16(slot.index), Seq: slot.serial, Data: s.filling[:size-headers]}.Append(s.packet[:0])
	s.out = (&gtp.Message{Header: gtp.Header{Type: gtp.GPDU, TEID: b.user.TEID}, Payload: s.packet}).Append(s.out[:0])
	s.user.Send(netip.AddrPortFrom(b.user.Addr, gtp.UserPort), s.out)
}

func (s *sgsn) receiveUser(p node.Packet) {
	var packet inet.Packet
	if m := s.decode(s.user, p); m.Type != gtp.GPDU || packet.Decode(m.Payload) != nil || len(s.phases) == 0 || !s.phases[0].measured {
		return
	}
	if e, ok := packet.Echo(); ok && e.Reply && int(e.ID) < len(s.slots) && s.slots[e.ID].busy && s.slots[e.ID].serial == e.Seq {
		s.finish(&s.slots[e.ID], "")
	}
}
