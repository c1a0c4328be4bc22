package sgsn

import (
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/bssgp"
)

// relayFromBSS passes a RIM PDU on, unread, to the cell that it names or to that cell's SGSN (TS 23.060 §8.1.5).
func (s *SGSN) relayFromBSS(from *link, p *bssgp.PDU, sdu []byte) {
	destination, _ := p.Destination()
	neighbour, isFar := s.config.Neighbours[destination.RAI]
	switch {
	case p.Nth(bssgp.Routing, 1) == nil:
		s.complain(from, bssgp.CauseMissingIE, inError(sdu))
	case isFar:
		s.env.Count("rim", "relayed to an SGSN")
		s.gn.Tell(neighbour, gtp.New(gtp.RANInformationRelay, 0, gtp.TagRANContainer.Of(sdu)))
	case !s.relayToBSS(p, sdu):
		s.complain(from, bssgp.CauseUnknownDestination, inError(sdu))
	}
}

func (s *SGSN) relayFromSGSN(in *gtp.Incoming) {
	var p bssgp.PDU
	sdu := in.Get(gtp.TagRANContainer)
	if err := p.Decode(sdu); err != nil {
		s.env.Malformed(err)
	} else if p.Type.IsRIM() {
		s.relayToBSS(&p, sdu)
	}
}

func (s *SGSN) relayToBSS(p *bssgp.PDU, sdu []byte) bool {
	destination, isCell := p.Destination()
	c := s.cellWhere(func(c *cell) bool { return isCell && c.id == destination && c.link != nil })
	if c == nil {
		s.env.Drop("unknown RIM destination")
		return false
	}
	s.env.Count("rim", "relayed to a BSS")
	c.link.SendData(bssgp.Signalling, 0, sdu)
	return true
}
