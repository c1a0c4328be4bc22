package sgsn

import (
	"errors"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// maxCells bounds the cells of an SGSN, and so its NS-VCs.
const maxCells = 4096

// A link is the NS-VC to one BSS. Any BSS may make one, by resetting it.
type link struct {
	ns.VC
	cells map[uint16]*cell
}

// A cell is a point-to-point BVC. Terminals point to it, so it outlives a reset of its link.
type cell struct {
	id      gsm.Cell
	link    *link // nil while the BSS is away
	bvci    uint16
	blocked bool
	flow    shaper
	// The bucket of each terminal that has none of its own.
	defaultSize, defaultRate uint32
	// stopped has the terminals whose frames wait for a default rate above 0.
	stopped []*mobile
}

func (c *cell) inService() bool { return c.link != nil && !c.blocked }

func (s *SGSN) receiveGb(packet node.Packet) {
	p := &s.nsIn
	if err := p.Decode(packet.Data); err != nil {
		s.env.Malformed(err)
		if errors.As(err, new(ie.MissingError)) && p.Type != ns.Status {
			s.gb.Send(packet.From, ns.New(ns.Status, ns.Cause.Uint(ns.CauseMissingIE), ns.InError.Of(packet.Data[:min(len(packet.Data), 256)])).Append(nil))
		}
		return
	}
	l := s.links[packet.From]
	if l == nil {
		l = &link{VC: ns.VC{Env: s.env, Socket: s.gb, Peer: packet.From}, cells: map[uint16]*cell{}}
		if p.Type != ns.Reset || len(s.links) >= maxCells {
			s.env.Drop("unknown NS-VC")
			if p.Type != ns.Status { // which makes a BSS from before our restart reset its end
				l.Send(ns.Status, ns.Cause.Uint(ns.CauseWrongState), ns.InError.Of(packet.Data[:1]))
			}
			return
		}
		l.Dead = func() { s.closeLink(l) }
		s.links[packet.From] = l
	}
	if p.Type == ns.Reset {
		l.VCI = uint16(p.Uint(ns.VCI))
		l.NSEI = uint16(p.Uint(ns.NSEI))
	}
	if l.Handle(p) {
		s.handleBSSGP(l, p.BVCI, p.SDU)
	}
}

func (s *SGSN) closeLink(l *link) {
	s.env.Log.Info("lost a BSS", "peer", l.Peer)
	l.Stop()
	for _, c := range l.cells {
		c.link = nil
	}
	delete(s.links, l.Peer)
}

func (s *SGSN) sendGb(l *link, bvci uint16, p *bssgp.PDU) {
	s.gbOut = p.Append(s.gbOut[:0])
	l.SendData(bvci, s.gbOut)
}

// complain answers a PDU with STATUS.
func (s *SGSN) complain(l *link, cause uint32, detail ie.IE) {
	s.sendGb(l, bssgp.Signalling, bssgp.New(bssgp.Status, bssgp.Cause.Uint(cause), detail))
}

func (s *SGSN) handleBSSGP(l *link, bvci uint16, sdu []byte) {
	p := &s.gbIn
	inError := bssgp.InError.Of(sdu[:min(len(sdu), 256)])
	if err := p.Decode(sdu); err != nil {
		s.env.Malformed(err)
		if errors.As(err, new(ie.MissingError)) && p.Type != bssgp.Status {
			s.complain(l, bssgp.CauseMissingIE, inError)
		} else if p.Type != bssgp.Status {
			s.complain(l, bssgp.CauseInvalidIE, inError)
		}
		return
	}
	switch p.Type {
	case bssgp.Reset:
		s.resetBVC(l, p, inError)
	case bssgp.Block, bssgp.Unblock:
		s.handleCell(l, uint16(p.Uint(bssgp.BVCI)), p)
	case bssgp.ULUnitdata, bssgp.FlowControl, bssgp.MSFlow, bssgp.RadioStatus:
		s.handleCell(l, bvci, p)
	case bssgp.Suspend, bssgp.Resume:
		s.handleSuspension(l, p)
	case bssgp.SessionStarted:
		s.handleBroadcastStarted(l, p)
	case bssgp.Status, bssgp.SessionStopped, bssgp.LLCDiscarded:
		s.env.Count("bss report", p.Type.String())
	case bssgp.FlushLLAck:
	default:
		s.env.Drop("unexpected BSSGP PDU")
		s.complain(l, bssgp.CauseProtocolError, inError)
	}
}

// handleCell serves the PDUs that concern one cell.
func (s *SGSN) handleCell(l *link, bvci uint16, p *bssgp.PDU) {
	c := l.cells[bvci]
	switch {
	case c == nil:
		s.env.Drop("unknown BVCI")
		s.complain(l, bssgp.CauseUnknownBVCI, bssgp.BVCI.Uint(uint32(bvci)))
	case p.Type == bssgp.Block, p.Type == bssgp.Unblock:
		c.blocked = p.Type == bssgp.Block
		s.sendGb(l, bssgp.Signalling, bssgp.New(p.Type+1, p.Echo(bssgp.BVCI)))
	case c.blocked:
		s.env.Drop("BVC blocked")
		s.complain(l, bssgp.CauseBlocked, bssgp.BVCI.Uint(uint32(bvci)))
	case p.Type == bssgp.ULUnitdata:
		s.handleFrame(c, p.TLLI, p.Get(bssgp.LLC))
	case p.Type == bssgp.RadioStatus:
		s.handleRadioStatus(c, p)
	default:
		s.handleFlowControl(c, p)
	}
}

// resetBVC is how a BSS names its cells (TS 48.018 §8.4).
func (s *SGSN) resetBVC(l *link, p *bssgp.PDU, inError ie.IE) {
	if bvci := uint16(p.Uint(bssgp.BVCI)); bvci != bssgp.Signalling {
		if !p.Has(bssgp.Cell) {
			s.complain(l, bssgp.CauseMissingIE, inError)
			return
		}
		c := s.cellNamed(gsm.DecodeCell(p.Get(bssgp.Cell)))
		if c == nil {
			s.complain(l, bssgp.CauseOverload, inError)
			return
		}
		if c.link != nil {
			delete(c.link.cells, c.bvci)
		}
		if before := l.cells[bvci]; before != nil {
			before.link = nil
		}
		c.link = l
		c.bvci = bvci
		c.blocked = false
		l.cells[bvci] = c
		defer s.resumeBroadcasts(c)
	}
	s.sendGb(l, bssgp.Signalling, bssgp.New(bssgp.ResetAck, p.Echo(bssgp.BVCI)))
}

// cellNamed returns the record of a cell, which it makes if there is room.
func (s *SGSN) cellNamed(id gsm.Cell) *cell {
	if i := slices.IndexFunc(s.cells, func(c *cell) bool { return c.id == id }); i >= 0 {
		return s.cells[i]
	}
	if len(s.cells) >= maxCells {
		s.cells = slices.DeleteFunc(s.cells, func(c *cell) bool { return c.link == nil })
		if len(s.cells) >= maxCells {
			return nil
		}
	}
	c := &cell{id: id}
	c.flow.pass = func(d downlink) { s.emit(c, d) }
	s.cells = append(s.cells, c)
	return c
}

// serves reports whether a routeing area is one of ours.
func (s *SGSN) serves(rai gsm.RAI) bool {
	return slices.ContainsFunc(s.cells, func(c *cell) bool { return c.id.RAI == rai })
}
