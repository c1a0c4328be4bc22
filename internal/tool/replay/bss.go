package replay

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/ns"
)

// bssSide plays the BSSs of a capture, each from a port of its own. This file has Gb, and terminal.go what is above it.
type bssSide struct {
	*radio
	links map[link]*station
	// cellOf has the cell of each recorded BVC.
	cellOf map[bvc][]byte
}

// A link is a recorded NS-VC.
type link struct {
	bss  netip.AddrPort
	sgsn netip.Addr
}

type bvc struct {
	link
	bvci uint16
}

func linkOf(m *recording.Message) link { return link{m.Near(), m.Far().Addr()} }

func newBSS(p *player) side {
	if len(p.Against) > 0 && len(p.Against) < len(p.nodes) { // one live SGSN has the areas of several
		p.ShiftAreas()
	}
	s := &bssSide{radio: newRadio(p), links: map[link]*station{}, cellOf: map[bvc][]byte{}}
	for _, m := range slices.Backward(p.Messages) { // so that the first one stands
		if bvci, cell := cellIn(m); cell != nil {
			s.cellOf[bvc{linkOf(m), bvci}] = cell
		}
	}
	return s
}

// cellIn returns the cell that a message from a BSS names, or nil.
func cellIn(m *recording.Message) (bvci uint16, cell []byte) {
	if m.Uplink && m.IsBSSGP(bssgp.Reset) {
		return uint16(m.Uint(bssgp.BVCI)), m.Get(bssgp.Cell)
	}
	return m.BVCI, m.Cell
}

// servers returns the recorded SGSN of each routeing area that has a cell in the capture.
func servers(c *recording.Conversation) map[gsm.RAI]netip.Addr {
	areas := map[gsm.RAI]netip.Addr{}
	for _, m := range slices.Backward(c.Messages) {
		if _, cell := cellIn(m); cell != nil {
			areas[gsm.DecodeRAI(cell)] = m.Dst.Addr()
		}
	}
	return areas
}

func (s *bssSide) open() (err error) {
	err = s.openHomes(s.from[0])
	for _, m := range s.Messages {
		if l := linkOf(m); err == nil && m.Uplink && s.links[l] == nil {
			s.links[l], err = s.openStation(s.twin(l.sgsn))
		}
	}
	return err
}

func (s *bssSide) presume() error {
	areas := servers(s.Conversation)
	for _, subscriber := range s.Subscribers {
		if !subscriber.Presumed {
			continue
		}
		area, sgsn := defaultArea(s.number(subscriber.SGSN)), subscriber.SGSN
		if subscriber.Home != nil {
			area = gsm.DecodeRAI(subscriber.Home)
			sgsn = cmp.Or(areas[area], sgsn)
		}
		h := s.handsets[subscriber]
		err := h.attachAt(s.twin(sgsn), area)
		for _, c := range subscriber.Contexts {
			if err == nil && c.Presumed {
				err = h.activate(s.bearers[c])
			}
		}
		if err != nil {
			return err
		}
	}
	if s.builtIn != nil && s.result.Attaches > 0 { // so that a terminal can be paged from the start
		s.sleep(s.builtIn.ready + time.Second)
	}
	return nil
}

func (s *bssSide) play(m *recording.Message) reason {
	switch {
	case m.IsLinkRequest():
		s.playLink(m)
		return played
	case m.Subscriber != nil:
		return s.playTerminal(m, s.handsets[m.Subscriber])
	}
	return leftOver(m)
}

func (s *bssSide) playLink(m *recording.Message) {
	st := s.links[linkOf(m)]
	bvci, cell := cellIn(m)
	switch {
	case m.IsNS(ns.Reset):
		st.up = true
		st.id = 0
		s.forgetCells(st)
	case m.IsNS(ns.Block, ns.Unblock):
		s.bringUp(st)
	case m.IsBSSGP(bssgp.Reset) && cell == nil:
		s.bringUp(st)
		s.forgetCells(st)
	case m.IsBSSGP(bssgp.Reset):
		s.bringUp(st)
		s.cells[cellKey{st.SGSN, string(cell)}] = site{st, bvci, cell}
	default:
		st = s.siteOf(linkOf(m), uint16(cmp.Or(m.Uint(bssgp.BVCI), m.Uint(message.BVC)))).station
	}
	request := m.Message
	if m.IsNS(ns.Block) && st.id != 0 { // the NS-VC has an identifier of our choosing
		request.List, _ = m.With(ie.Field{Path: ie.Path{{Def: ns.VCI}}, Value: ns.VCI.Uint(uint32(st.id)).Value})
	}
	s.request(st, request, m.Answer)
	s.result.Sent++
}

func (s *bssSide) forgetCells(st *station) {
	maps.DeleteFunc(s.cells, func(_ cellKey, at site) bool { return at.station == st })
}

// siteOf puts the cell of a recorded BVC into service. If the capture does not name the cell, one is made up.
func (s *bssSide) siteOf(l link, bvci uint16) site {
	cell := s.cellOf[bvc{l, bvci}]
	if cell == nil {
		cell = gsm.Cell{RAI: gsm.RAI{PLMN: defaultArea(0).PLMN, LAC: homeCell}, ID: uint16(len(s.cellOf))}.Append(nil)
		s.cellOf[bvc{l, bvci}] = cell
	}
	at, _ := s.serve(s.links[l], bvci, cell) // a silence shows in the next comparison
	return at
}

func (s *bssSide) tidy() { s.switchOff() }
