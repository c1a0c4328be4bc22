package role

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/peer"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// gb is the side of a BSS, and of the terminal in its cell if it has one.
type gb struct {
	*Peer
	station peer.Station
	home    peer.Place // the cell that it begins in
	place   peer.Place
	phone   *phone // nil for a BSS
	// starting runs until a terminal's cell is in service.
	starting  node.Timer
	inService bool
}

// endpoint has a port of the cell's own, so that several peers can share an address.
func (g *gb) endpoint() netip.AddrPort {
	const firstPort = 23000
	return netip.AddrPortFrom(g.Addr, firstPort+g.Cell.ID)
}

func (g *gb) start() error {
	const interval, tries = 500 * time.Millisecond, 20
	g.station = peer.Station{SGSN: g.SGSN, Port: g.Port, Overhear: g.hear}
	if err := g.station.Open(g.env, g.endpoint()); err != nil {
		return err
	}
	g.home = peer.Place{Station: &g.station, BVCI: g.Cell.ID, Cell: g.Cell.Append(nil)}
	g.place = g.home
	if g.Role == MT {
		g.phone = newPhone(g)
		g.env.Repeat(&g.starting, interval, tries, func() { g.station.BringUp(g.Cell, g.enterService) }, func() {})
	}
	return nil
}

func (g *gb) enterService() {
	g.starting.Stop()
	g.inService = true
	g.tell(message.Kind{Protocol: message.BSSGP, Code: uint8(bssgp.FlowControl)}) // without which an SGSN need not send
}

func (g *gb) ready() bool { return g.Role == BSS || g.inService }
func (g *gb) idle() bool  { return true }

func (g *gb) leave() {
	if g.phone != nil {
		g.phone.leave()
	}
	g.place = g.home
}

func (g *gb) sgsn() netip.AddrPort { return netip.AddrPortFrom(g.station.SGSN, g.Port) }

// acknowledged has the requests that a BSS answers with the type that follows them.
var acknowledged = []message.Kind{
	{Protocol: message.NS, Code: uint8(ns.Alive)},
	{Protocol: message.NS, Code: uint8(ns.Reset)},
	{Protocol: message.NS, Code: uint8(ns.Block)},
	{Protocol: message.NS, Code: uint8(ns.Unblock)},
	{Protocol: message.NS, Code: uint8(ns.Config)},
	{Protocol: message.BSSGP, Code: uint8(bssgp.Reset)},
	{Protocol: message.BSSGP, Code: uint8(bssgp.FlushLL)},
}

func (g *gb) hear(m *peer.Message, fault error) (dealtWith bool) {
	if g.phone != nil && fault == nil && (!g.inService || m.Is(bssgp.DLUnitdata)) {
		return false
	}
	h := Heard{Message: message.OfNS(&m.NS), From: g.sgsn(), Fault: fault, Upkeep: m.NS.Type == ns.Alive}
	if m.NS.Type == ns.Unitdata && len(m.NS.SDU) > 0 {
		h.Message = message.OfBSSGP(m.NS.BVCI, &m.BSSGP)
	}
	if !g.note(h) {
		return true
	}
	if slices.Contains(acknowledged, h.Kind) {
		g.tell(message.Kind{Protocol: h.Protocol, Code: h.Code + 1})
	} else if m.Is(bssgp.PagingPS) && g.phone != nil {
		g.phone.answerPage()
	}
	return true
}

func (g *gb) draft(o *Order) message.Message {
	switch o.Kind.Protocol {
	case message.NS:
		return g.draftNS(o.Kind)
	case message.BSSGP:
		return g.draftBSSGP(o.Kind)
	}
	return g.phone.draft(o)
}

func (g *gb) draftNS(kind message.Kind) message.Message {
	m := message.Message{Kind: kind, List: stocked(kind.Mandatory(), g.stock)}
	own := g.endpoint()
	switch ns.Type(kind.Code) {
	case ns.Unitdata:
		m.List = ie.List{message.BVC.Uint(uint32(g.place.BVCI))}
	case ns.Size:
		count := ns.Count4
		if own.Addr().Is6() {
			count = ns.Count6
		}
		m.List = append(m.List, count.Uint(1))
	case ns.Config:
		m.List = append(m.List, ns.ListOf(ns.Plain(own)))
	}
	return m
}

func (g *gb) draftBSSGP(kind message.Kind) message.Message {
	t := bssgp.Type(kind.Code)
	p := bssgp.New(t, stocked(kind.Mandatory(), g.stock)...)
	request := g.last[message.Kind{Protocol: message.BSSGP, Code: kind.Code - 1}]
	bvci := uint16(bssgp.Signalling)
	switch {
	case t == bssgp.Reset:
		p.List = append(p.List, bssgp.Cell.Of(g.place.Cell))
	case t == bssgp.ResetAck && request != nil:
		p.List = ie.List{bssgp.BVCI.Of(request.Get(bssgp.BVCI))}
		if request.Uint(bssgp.BVCI) != bssgp.Signalling {
			p.List = append(p.List, bssgp.Cell.Of(g.place.Cell))
		}
	case t == bssgp.FlushLLAck && request != nil:
		p.List = ie.List{bssgp.TLLI.Of(request.Get(bssgp.TLLI)), bssgp.FlushAction.Uint(0), bssgp.Octets.Uint(0)}
	case t == bssgp.RadioStatus:
		p.List = stocked([]*ie.Def{bssgp.TLLI, bssgp.RadioCause}, g.stock)
		bvci = g.place.BVCI
	case slices.Contains([]bssgp.Type{bssgp.ULUnitdata, bssgp.AskCapability, bssgp.FlowControl, bssgp.MSFlow}, t):
		bvci = g.place.BVCI
	}
	if g.phone != nil {
		p.TLLI = g.phone.TLLI()
	}
	return message.OfBSSGP(bvci, p)
}

func (g *gb) stock(d *ie.Def) []byte {
	const someVCs = 8
	switch d {
	case ns.Cause:
		return d.Uint(ns.CauseIntervention).Value
	case ns.VCI, ns.NSEI:
		return d.Uint(uint32(g.Cell.ID)).Value
	case ns.ResetFlag, ns.EndFlag, ns.Transaction, bssgp.Tag:
		return d.Uint(1).Value
	case ns.MaxVCs:
		return d.Uint(someVCs).Value
	case bssgp.BVCI:
		return d.Uint(uint32(g.place.BVCI)).Value
	case bssgp.Cause:
		return d.Uint(bssgp.CauseIntervention).Value
	case bssgp.Cell, bssgp.RAI:
		return g.place.Cell[:d.Size]
	case bssgp.BVCBucket, bssgp.LeakRate, bssgp.DefaultMSBucket, bssgp.DefaultMSRate, bssgp.MSBucket:
		return d.Uint(math.MaxUint16).Value
	case bssgp.TLLI:
		if g.phone != nil {
			return d.Uint(uint32(g.phone.TLLI())).Value
		}
	case bssgp.SuspendReference:
		if ack := g.last[message.Kind{Protocol: message.BSSGP, Code: uint8(bssgp.SuspendAck)}]; ack != nil {
			return ack.Get(d)
		}
	}
	return nil
}

func (g *gb) send(o *Order, m *message.Message) (func(), error) {
	if o.To.IsValid() {
		g.station.SGSN = o.To
	}
	var data []byte
	switch m.Protocol {
	case message.NS:
		data = o.bytes(m.NS().Append(nil))
		g.station.SendBytes(data)
	case message.BSSGP:
		carrier := ns.PDU{Type: ns.Unitdata, BVCI: uint16(m.Uint(message.BVC)), SDU: o.bytes(m.BSSGP().Append(nil))}
		data = carrier.Append(nil)
		g.station.SendBytes(data)
		if bssgp.Type(m.Code) == bssgp.Reset && m.Has(bssgp.Cell) { // the peer has made a cell, and is now in that
			g.place.BVCI = uint16(m.Uint(bssgp.BVCI))
			g.place.Cell = m.Get(bssgp.Cell)
		}
	default:
		if err := g.phone.send(o, m); err != nil {
			return nil, err
		}
		data = slices.Clone(g.station.LastSent())
	}
	return func() { g.station.SendBytes(data) }, nil
}
