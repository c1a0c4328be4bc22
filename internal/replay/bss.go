package replay

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/bssgp"
	"github.com/plmn/plmn/internal/ie"
	"github.com/plmn/plmn/internal/ns"
	"github.com/plmn/plmn/node"
)

// bssSide plays the BSSs of a capture, each from a port of its own. This file has Gb, and phone.go what is above it.
type bssSide struct {
	*player

	stations map[netip.AddrPort]*station
	phones   map[gsm.IMSI]*phone
	byTLLI   map[gsm.TLLI]*phone // the live ones
	order    []*phone
}

// A station is one recorded BSS.
type station struct {
	name   string
	socket node.Socket
	up     bool // its NS-VC has been reset
	cells  map[uint16]bool
}

const maxStations = 1000

func newBSS(p *player) side {
	s := &bssSide{player: p, stations: map[netip.AddrPort]*station{}, phones: map[gsm.IMSI]*phone{}, byTLLI: map[gsm.TLLI]*phone{}}
	s.study()
	return s
}

func (s *bssSide) open(from netip.Addr) (err error) {

	for _, r := range s.messages {
		if !r.ours || s.stations[r.Src] != nil {
			continue
		}
		if len(s.stations) == maxStations {
			return fmt.Errorf("the capture has more than %d BSSs", maxStations)
		}
		st := &station{name: r.Src.String(), cells: map[uint16]bool{}}
		if st.socket, err = s.env.Bind(netip.AddrPortFrom(from, 0), node.Each(func(p node.Packet) { s.receive(st, p.Data) })); err != nil {
			return err
		}
		s.stations[r.Src] = st
	}
	return nil
}

// A gbMessage is a datagram of Gb, taken apart. Its bssgp is nil unless it is NS-UNITDATA.
type gbMessage struct {
	ns    ns.PDU
	bssgp *bssgp.PDU
}

func decodeGb(raw []byte) (m gbMessage, err error) {
	if err = m.ns.Decode(raw); err == nil && m.ns.Type == ns.Unitdata {
		m.bssgp = new(bssgp.PDU)
		err = m.bssgp.Decode(m.ns.SDU)
	}
	return m, err
}

// acknowledgement returns the key of the acknowledgement that a message is, or with 1 the one that it gets.
func (m gbMessage) acknowledgement(st *station, request uint8) string {
	if m.bssgp == nil {
		if t := m.ns.Type + ns.Type(request); slices.Contains([]ns.Type{ns.ResetAck, ns.BlockAck, ns.UnblockAck}, t) {
			return fmt.Sprint(st.name, t)
		}
		return ""
	}
	acks := []bssgp.Type{bssgp.ResetAck, bssgp.BlockAck, bssgp.UnblockAck, bssgp.FlowControlAck}
	if t := m.bssgp.Type + bssgp.Type(request); slices.Contains(acks, t) {
		return fmt.Sprint(st.name, t, m.bssgp.Uint(bssgp.BVCI))
	}
	return ""
}

func (s *bssSide) transmit(st *station, p *ns.PDU) {
	st.socket.Send(netip.AddrPortFrom(s.Against, ns.Port), p.Append(nil))
}

func (s *bssSide) sendBSSGP(st *station, bvci uint16, p *bssgp.PDU) {
	s.transmit(st, &ns.PDU{Type: ns.Unitdata, BVCI: bvci, SDU: p.Append(nil)})
}

func (s *bssSide) send(r *recorded) bool {
	st := s.stations[r.Src]
	m, err := decodeGb(r.Raw)
	switch key := m.acknowledgement(st, 1); {
	case err != nil:
		return false
	case key != "":
		if m.bssgp == nil {
			st.up = st.up || m.ns.Type == ns.Reset
		} else if s.bringUp(st, 0, nil); m.bssgp.Type == bssgp.Reset {
			st.cells[uint16(m.bssgp.Uint(bssgp.BVCI))] = true
		}
		s.ask(key)
		s.transmit(st, &m.ns)
		return true
	case m.bssgp != nil && m.bssgp.Type == bssgp.ULUnitdata && s.phones[r.IMSI] != nil:
		s.bringUp(st, m.ns.BVCI, m.bssgp.Get(bssgp.Cell))
		return s.phones[r.IMSI].play(place{st, m.ns.BVCI, m.bssgp.Get(bssgp.Cell)}, m.bssgp, r.Inner)
	}
	return false
}

// bringUp makes the resets that a capture has missed because it began later.
func (s *bssSide) bringUp(st *station, bvci uint16, cell []byte) {
	reset := func(bvci uint16, cell []byte) {
		st.cells[bvci] = true
		s.sendBSSGP(st, bssgp.Signalling, bssgp.New(bssgp.Reset, bssgp.BVCI.Uint(uint32(bvci)), bssgp.Cause.Uint(bssgp.CauseIntervention), bssgp.Cell.Of(cell)))
	}
	if !st.up {
		id := s.env.Rand.Uint32N(1 << 16)
		st.up = true
		s.transmit(st, &ns.PDU{Type: ns.Reset, List: ie.List{ns.Cause.Uint(ns.CauseIntervention), ns.VCI.Uint(id), ns.NSEI.Uint(id)}})
		s.transmit(st, ns.New(ns.Unblock))
		reset(bssgp.Signalling, nil)
	}
	if cell != nil && !st.cells[bvci] {
		reset(bvci, cell)
	}
}

func (s *bssSide) expect(r *recorded) answer {
	m, err := decodeGb(r.Raw)
	switch st, ms := s.stations[r.Dst], s.phones[r.IMSI]; {
	case err != nil || st == nil:
		return answer{}
	case r.Inner != nil:
		return s.pings.expect(r.Inner)
	case ms != nil && m.bssgp != nil && m.bssgp.Type == bssgp.DLUnitdata:
		return ms.expect(m.bssgp.Get(bssgp.LLC))
	default:
		return answer{key: m.acknowledgement(st, 0)}
	}
}

func (s *bssSide) receive(st *station, raw []byte) {
	switch m, err := decodeGb(raw); {
	case err != nil:
		s.env.Malformed(err)
	case m.ns.Type == ns.Alive:
		s.transmit(st, ns.New(ns.AliveAck))
	case m.bssgp != nil && m.bssgp.Type == bssgp.DLUnitdata:
		if ms := s.byTLLI[m.bssgp.TLLI]; ms != nil {
			ms.receive(m.bssgp.Get(bssgp.LLC))
		} else {
			s.env.Malformed(errors.New("DL-UNITDATA for a TLLI that the replay has not used"))
		}
	default:
		s.hear(answer{key: m.acknowledgement(st, 0)})
	}
}

func (s *bssSide) tidy() {
	for _, ms := range s.order {
		ms.switchOff()
	}
}
