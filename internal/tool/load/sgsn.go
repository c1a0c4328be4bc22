package load

import (
	"encoding/binary"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/peer"
)

// An sgsn loads a GGSN.
type sgsn struct {
	*engine
	gn peer.GSN
	// create is made once, and changed in place for each subscriber.
	create *gtp.Message
	held   []peer.Bearer
	asked  [1 << 16]ticket // by sequence number
}

func playSGSN(e *engine, from netip.Addr) ([]phase, error) {
	s := &sgsn{engine: e, create: peer.NewCreate(from, e.IMSI, e.APN, 0)}
	s.gn.Hear = s.hear
	if err := s.gn.Open(e.env, from); err != nil {
		return nil, err
	}
	open := phase{count: times(e.Count), begin: func(slot *slot) { s.open(slot, slot.number) }}
	tidy := phase{
		count: e.toTidy(func() int { return len(s.held) }),
		begin: func(slot *slot) { s.delete(slot, &s.held[slot.number]) },
	}
	switch e.Work {
	case "pings":
		return []phase{open, {count: times(unlimited), measured: true, begin: s.ping}, tidy}, nil
	case "sessions":
		begin := func(slot *slot) { s.open(slot, e.subscriberOf(slot)) }
		return []phase{{count: times(unlimited), measured: true, begin: begin}}, nil
	}
	open.measured = true
	return []phase{open, tidy}, nil
}

func (s *sgsn) ask(slot *slot, to netip.Addr, m *gtp.Message) {
	s.asked[s.gn.Request(to, m)] = slot.ticket()
}

func (s *sgsn) open(slot *slot, subscriber int) {
	s.imsi(subscriber).Append(s.create.Get(gtp.TagIMSI)[:0])
	// A TEID is never used twice, so that no request has the bytes of an earlier one.
	binary.BigEndian.PutUint32(s.create.Get(gtp.TagTEIDData), uint32(slot.number+1))
	binary.BigEndian.PutUint32(s.create.Get(gtp.TagTEIDControl), uint32(slot.number+1))
	s.ask(slot, s.Against, s.create)
}

func (s *sgsn) delete(slot *slot, b *peer.Bearer) { s.ask(slot, b.Control.Addr, b.Delete()) }

func (s *sgsn) hear(_ netip.AddrPort, m *gtp.Message) {
	switch m.Type {
	case gtp.GPDU:
		s.hearPacket(m.Payload)
	case gtp.CreatePDPContextResponse, gtp.DeletePDPContextResponse:
		asked := s.asked[m.Sequence]
		s.asked[m.Sequence] = ticket{}
		if asked.isOpen() {
			s.hearAnswer(asked.slot, m)
		}
	}
}

func (s *sgsn) hearAnswer(slot *slot, m *gtp.Message) {
	b := peer.Bearer{NSAPI: gsm.FirstNSAPI}
	b.Follow(m)
	switch {
	case !m.Cause().Accepted():
		s.finish(slot, m.Cause().String())
	case !b.Open:
		s.finish(slot, "")
	case s.Work == "sessions":
		s.delete(slot, &b)
	default:
		s.held = append(s.held, b)
		if b.Address.V4.IsValid() {
			s.finish(slot, "")
		} else {
			s.finish(slot, "no IPv4 address")
		}
	}
}

func (s *sgsn) ping(slot *slot) {
	b := &s.held[slot.number%len(s.held)]
	s.gn.SendData(b.User, s.echo(slot, b.Address.V4))
}
