package replay

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ns"
)

// bssSide plays the BSSs of a capture, each from a port of its own. This file has Gb, and phone.go what is above it.
type bssSide struct {
	*player
	stations map[netip.AddrPort]*station
	phones   map[gsm.IMSI]*phone
	order    []*phone
	// carriers has the station of each cell. A BSS with several NS-VCs is several stations, and one of them will do.
	carriers map[string]*station
}

// A station is one recorded BSS.
type station struct {
	peer.Station
	name string
	up   bool // its NS-VC has been reset
}

const maxStations = 1000

func newBSS(p *player) side {
	s := &bssSide{player: p, stations: map[netip.AddrPort]*station{}, phones: map[gsm.IMSI]*phone{}, carriers: map[string]*station{}}
	s.study()
	return s
}

func (s *bssSide) open(from netip.Addr) error {
	byTLLI := map[gsm.TLLI]*peer.Phone{}
	for _, r := range s.messages {
		if !r.ours || s.stations[r.Src] != nil {
			continue
		}
		if len(s.stations) == maxStations {
			return fmt.Errorf("the capture has more than %d BSSs", maxStations)
		}
		st := &station{Station: peer.Station{SGSN: s.Against, Phones: byTLLI}, name: r.Src.String()}
		st.Hear = func(m *peer.Message) { s.hear(answer{key: st.acknowledgement(m)}) }
		if err := st.Open(s.env, netip.AddrPortFrom(from, 0)); err != nil {
			return err
		}
		s.stations[r.Src] = st
	}
	return nil
}

// Each of these acknowledges the type that is numbered before it.
var (
	nsAcks    = []ns.Type{ns.ResetAck, ns.BlockAck, ns.UnblockAck}
	bssgpAcks = []bssgp.Type{bssgp.ResetAck, bssgp.BlockAck, bssgp.UnblockAck, bssgp.FlowControlAck}
)

// acknowledgement returns the key of the acknowledgement that a message is, if it is one.
func (st *station) acknowledgement(m *peer.Message) string { return st.key(m.NS.Type, m.BSSGP.Type, m) }

// acknowledgementOf returns the key of the acknowledgement that a message gets, if it gets one.
func (st *station) acknowledgementOf(m *peer.Message) string {
	return st.key(m.NS.Type+1, m.BSSGP.Type+1, m)
}

func (st *station) key(n ns.Type, t bssgp.Type, m *peer.Message) string {
	switch {
	case slices.Contains(nsAcks, n):
		return fmt.Sprint(st.name, n)
	case slices.Contains(bssgpAcks, t):
		return fmt.Sprint(st.name, t, m.BSSGP.Uint(bssgp.BVCI))
	}
	return ""
}

func (s *bssSide) send(r *recorded) bool {
	var m peer.Message
	st, err := s.stations[r.Src], m.Decode(r.Raw)
	key := st.acknowledgementOf(&m)
	switch {
	case err != nil:
		return false
	case key != "":
		st.up = st.up || m.NS.Type == ns.Reset
		if m.Is(bssgp.Reset) {
			s.carriers[string(m.BSSGP.Get(bssgp.Cell))] = st
		}
		s.bringUp(st)
		s.ask(key)
		st.Send(&m.NS)
		return true
	case m.Is(bssgp.ULUnitdata) && s.phones[r.IMSI] != nil:
		cell := m.BSSGP.Get(bssgp.Cell)
		if s.carriers[string(cell)] == nil {
			s.carriers[string(cell)] = st
			s.bringUp(st)
			st.ResetBVC(m.NS.BVCI, cell)
		}
		at := peer.Place{Station: &s.carriers[string(cell)].Station, BVCI: m.NS.BVCI, Cell: cell}
		return s.phones[r.IMSI].play(at, &m.BSSGP, r.Inner)
	}
	return false
}

// bringUp makes the resets that a capture has missed because it began later.
func (s *bssSide) bringUp(st *station) {
	if !st.up {
		st.up = true
		st.Reset(uint16(s.env.Rand.Uint32()))
		st.Send(ns.New(ns.Unblock))
		st.ResetBVC(bssgp.Signalling, nil)
	}
}

func (s *bssSide) expect(r *recorded) answer {
	var m peer.Message
	st, ms := s.stations[r.Dst], s.phones[r.IMSI]
	switch {
	case m.Decode(r.Raw) != nil || st == nil:
		return answer{}
	case r.Inner != nil:
		return s.pings.expect(r.Inner)
	case ms != nil && m.Is(bssgp.DLUnitdata):
		return ms.expect(m.BSSGP.Get(bssgp.LLC))
	default:
		return answer{key: st.acknowledgement(&m)}
	}
}

func (s *bssSide) tidy() {
	for _, ms := range s.order {
		ms.SwitchOff()
	}
}
