package replay

import (
	"fmt"
	"math"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/ns"
)

// radio is the BSSs of a replay, and the terminals in their cells.
type radio struct {
	*player
	address  netip.Addr
	byTLLI   map[gsm.TLLI]*peer.Phone
	handsets map[*recording.Subscriber]*handset
	byIMSI   map[gsm.IMSI]*handset
	// cells has the cells that are in service. A BSS with several NS-VCs is several stations, and one of them will do for a cell.
	cells map[cellKey]site
	// homes has a station of our own at each live SGSN, for the cells in which terminals are attached before the capture begins.
	homes    map[netip.Addr]*station
	stations int
}

type cellKey struct {
	sgsn netip.Addr
	cell string
}

// A site is a cell at its station.
type site struct {
	*station
	bvci uint16
	cell []byte
}

func (s site) place() peer.Place { return peer.Place{Station: &s.Station, BVCI: s.bvci, Cell: s.cell} }

// A station is one NS-VC.
type station struct {
	peer.Station
	up       bool   // it has been reset
	id       uint16 // of the NS-VC, if we have chosen it
	lastBVCI uint16
}

const (
	maxStations = 1000
	// homeCell is the identity of the cells that we make up.
	homeCell = 0xfff0
)

func newRadio(p *player) *radio {
	r := &radio{
		player: p, byTLLI: map[gsm.TLLI]*peer.Phone{}, handsets: map[*recording.Subscriber]*handset{},
		byIMSI: map[gsm.IMSI]*handset{}, cells: map[cellKey]site{}, homes: map[netip.Addr]*station{},
	}
	for _, s := range p.Subscribers {
		r.addHandset(s)
	}
	return r
}

// openHomes opens our own station at each live SGSN.
func (r *radio) openHomes(address netip.Addr) (err error) {
	r.address = address
	for _, sgsn := range r.Against {
		if r.homes[sgsn], err = r.openStation(sgsn); err != nil {
			return err
		}
	}
	return nil
}

func (r *radio) openStation(sgsn netip.Addr) (*station, error) {
	if r.stations == maxStations {
		return nil, fmt.Errorf("the capture has more than %d BSSs", maxStations)
	}
	r.stations++
	st := &station{Station: peer.Station{SGSN: sgsn, Phones: r.byTLLI}, lastBVCI: 1}
	st.Hear = func(m *peer.Message) { r.receive(st, m) }
	return st, st.Open(r.env, netip.AddrPortFrom(r.address, 0))
}

func (r *radio) receive(st *station, m *peer.Message) {
	named := message.OfNS(&m.NS)
	if m.NS.Type == ns.Unitdata {
		named = message.OfBSSGP(m.NS.BVCI, &m.BSSGP)
	}
	r.hear(st.key(named.Kind, named.Uint(bssgp.BVCI)), named)
	id, _ := gsm.DecodeIdentity(named.Get(bssgp.IMSI))
	if h := r.byIMSI[id.IMSI()]; h != nil && m.Is(bssgp.PagingPS) && h.Station != nil {
		h.Transmit(llc.GMM, nil)
		r.hear(key{subscriber: h.Subscriber, what: named.String()}, named)
	}
}

func (st *station) key(acknowledgement message.Kind, bvci uint32) key {
	return key{station: st, what: acknowledgement.String(), number: bvci}
}

// request sends a request of NS or BSSGP. Its acknowledgement has the next number.
func (r *radio) request(st *station, m message.Message, recorded *recording.Message) *question {
	q := r.ask(st.key(message.Kind{Protocol: m.Protocol, Code: m.Code + 1}, m.Uint(bssgp.BVCI)), recorded)
	if m.Protocol == message.NS {
		st.Send(m.NS())
	} else {
		st.SendBSSGP(uint16(m.Uint(message.BVC)), m.BSSGP())
	}
	return q
}

func resetOf(bvci uint16, cell []byte) message.Message {
	return message.OfBSSGP(bssgp.Signalling, peer.NewBVCReset(bvci, cell))
}

// bringUp makes the resets that a capture has missed because it began later, and reports whether the SGSN has answered.
func (r *radio) bringUp(st *station) bool {
	if st.up {
		return true
	}
	st.up = true
	st.id = 1 + uint16(r.env.Rand.UintN(math.MaxUint16))
	steps := []message.Message{
		message.OfNS(peer.NewNSReset(st.id)), message.OfNS(ns.New(ns.Unblock)), resetOf(bssgp.Signalling, nil),
	}
	for _, step := range steps {
		if r.await(r.request(st, step, nil)) == nil {
			return false
		}
	}
	return true
}

// serve returns where a cell is in service. If it is not, it is put there at a station, and ok says whether the SGSN has answered.
func (r *radio) serve(st *station, bvci uint16, cell []byte) (s site, ok bool) {
	k := cellKey{st.SGSN, string(cell)}
	if s, known := r.cells[k]; known {
		return s, true
	}
	r.cells[k] = site{st, bvci, cell}
	return r.cells[k], r.bringUp(st) && r.await(r.request(st, resetOf(bvci, cell), nil)) != nil
}

// home returns our own cell in a routeing area.
func (r *radio) home(sgsn netip.Addr, area gsm.RAI) (peer.Place, error) {
	st := r.homes[sgsn]
	st.lastBVCI++
	s, ok := r.serve(st, st.lastBVCI, gsm.Cell{RAI: area, ID: homeCell}.Append(nil))
	if !ok {
		return peer.Place{}, silent(sgsn, "reset of Gb")
	}
	if s.bvci != st.lastBVCI {
		st.lastBVCI--
	}
	return s.place(), nil
}

// defaultArea returns the routeing area that the default network gives its nth SGSN, from 0.
func defaultArea(n int) gsm.RAI {
	return gsm.RAI{PLMN: config.Default().PLMN, LAC: 1, RAC: uint8(n + 1)}
}

func (r *radio) switchOff() {
	for i, s := range r.Subscribers {
		h := r.handsets[s]
		if r.silences < maxSilences {
			r.await(h.busy)
		}
		h.SwitchOff()
		if i%burst == 0 {
			r.sleep(calm)
		}
	}
}
