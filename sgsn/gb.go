package sgsn

import (
	"errors"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
)

// maxCells bounds the cells of an SGSN.
const maxCells = 4096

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

func (s *SGSN) sendGb(l *link, bvci uint16, p *bssgp.PDU) {
	s.gbOut = p.Append(s.gbOut[:0])
	l.SendData(bvci, p.Selector(), s.gbOut)
}

// complain answers a PDU with STATUS.
func (s *SGSN) complain(l *link, cause uint32, detail ie.IE) {
	s.sendGb(l, bssgp.Signalling, bssgp.New(bssgp.Status, bssgp.Cause.Uint(cause), detail))
}

// maxQuoted is how much of a bad PDU a status repeats.
const maxQuoted = 256

func inError(sdu []byte) ie.IE { return bssgp.InError.Of(sdu[:min(len(sdu), maxQuoted)]) }

func (s *SGSN) handleBSSGP(l *link, bvci uint16, sdu []byte) {
	p := &s.gbIn
	if err := p.Decode(sdu); err != nil {
		s.env.Malformed(err)
		if errors.As(err, new(ie.MissingError)) && p.Type != bssgp.Status {
			s.complain(l, bssgp.CauseMissingIE, inError(sdu))
		} else if p.Type != bssgp.Status {
			s.complain(l, bssgp.CauseInvalidIE, inError(sdu))
		}
		return
	}
	if p.Type.IsRIM() {
		s.relayFromBSS(l, p, sdu)
		return
	}
	switch p.Type {
	case bssgp.Reset:
		l.comeUp()
		s.resetBVC(l, p, sdu)
	case bssgp.Block, bssgp.Unblock:
		s.handleCell(l, uint16(p.Uint(bssgp.BVCI)), p)
	case bssgp.ULUnitdata, bssgp.FlowControl, bssgp.MSFlow, bssgp.RadioStatus, bssgp.AskCapability:
		s.handleCell(l, bvci, p)
	case bssgp.Suspend, bssgp.Resume:
		s.handleSuspension(l, p)
	case bssgp.SessionStarted:
		s.handleBroadcastStarted(l, p)
	case bssgp.Status, bssgp.SessionStopped, bssgp.LLCDiscarded:
		s.env.Count("bss report", p.Type.String())
	case bssgp.FlushLLAck:
	case bssgp.ResetAck:
		l.comeUp()
	default:
		s.env.Drop("unexpected BSSGP PDU")
		s.complain(l, bssgp.CauseProtocolError, inError(sdu))
	}
}

// handleCell serves the PDUs that concern one cell.
func (s *SGSN) handleCell(l *link, bvci uint16, p *bssgp.PDU) {
	c := l.cells[bvci]
	if c == nil {
		c = s.adopt(l, bvci, p)
	}
	switch {
	case c == nil:
		s.env.Drop("unknown BVCI")
		s.complain(l, bssgp.CauseUnknownBVCI, bssgp.BVCI.Uint(uint32(bvci)))
	case p.Type == bssgp.Block, p.Type == bssgp.Unblock:
		c.blocked = p.Type == bssgp.Block
		s.sendGb(c.link, bssgp.Signalling, bssgp.New(p.Type+1, p.Echo(bssgp.BVCI)))
	case c.blocked:
		s.env.Drop("BVC blocked")
		s.complain(c.link, bssgp.CauseBlocked, bssgp.BVCI.Uint(uint32(bvci)))
	case p.Type == bssgp.ULUnitdata:
		s.handleFrame(c, p.TLLI, p.Get(bssgp.LLC))
	case p.Type == bssgp.AskCapability:
		s.tellCapability(c, p)
	case p.Type == bssgp.RadioStatus:
		s.handleRadioStatus(c, p)
	default:
		s.handleFlowControl(c, p)
	}
}

// tellCapability answers a BSS that wants to know what a terminal's radio can do (TS 48.018 §7.2).
func (s *SGSN) tellCapability(c *cell, p *bssgp.PDU) {
	ack := bssgp.New(bssgp.Capability, p.Echo(bssgp.TLLI), p.Echo(bssgp.Tag))
	switch ms := s.find(gsm.TLLI(p.Uint(bssgp.TLLI))); {
	case ms == nil:
		ack.List = append(ack.List, bssgp.CapabilityCause.Uint(bssgp.UnknownTLLI))
	case ms.identity == nil || ms.radioAccess == nil:
		ack.List = append(ack.List, bssgp.CapabilityCause.Uint(bssgp.NoCapability))
	default:
		ack.List = append(ack.List,
			bssgp.IMSI.Of(ms.identity), bssgp.CapabilityCause.Uint(bssgp.CapabilityPresent), bssgp.RadioAccess.Of(ms.radioAccess))
	}
	s.sendGb(c.link, c.bvci, ack)
}

// resetBVC is how a BSS names its cells (TS 48.018 §8.4).
func (s *SGSN) resetBVC(l *link, p *bssgp.PDU, sdu []byte) {
	if bvci := uint16(p.Uint(bssgp.BVCI)); bvci != bssgp.Signalling {
		if !p.Has(bssgp.Cell) {
			s.complain(l, bssgp.CauseMissingConditional, inError(sdu))
			return
		}
		c := s.cellNamed(gsm.DecodeCell(p.Get(bssgp.Cell)))
		if c == nil {
			s.complain(l, bssgp.CauseOverload, inError(sdu))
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
	if c := s.cellWhere(func(c *cell) bool { return c.id == id }); c != nil {
		return c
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

func (s *SGSN) cellWhere(which func(*cell) bool) *cell {
	if i := slices.IndexFunc(s.cells, which); i >= 0 {
		return s.cells[i]
	}
	return nil
}

// serves reports whether a routeing area is one of ours.
func (s *SGSN) serves(rai gsm.RAI) bool {
	return slices.ContainsFunc(s.cells, func(c *cell) bool { return c.id.RAI == rai })
}
