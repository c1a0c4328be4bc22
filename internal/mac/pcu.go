package mac

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// A Cell is what a [PCU] needs of the BSS around it. A terminal's address stands for its place on
// the radio, and the zero address for all terminals. Bytes are borrowed.
type Cell interface {
	// Transmit puts a block on the air for those whom it concerns, and Show the copy of a whole frame.
	Transmit(block *um.Block, to []netip.AddrPort)
	Show(f rlc.Frame, to netip.AddrPort)
	// Admit reports whether a terminal may use a TLLI.
	Admit(terminal netip.AddrPort, tlli gsm.TLLI) bool
	Deliver(tlli gsm.TLLI, frame []byte)
	// Unreachable says that the frames for a TLLI have been dropped, since its terminal does not answer.
	Unreachable(tlli gsm.TLLI)
}

// A Carrier is the packet channels of a cell.
type Carrier struct {
	ARFCN uint16
	// Slots is how many there are. They are the last timeslots of the carrier.
	Slots  int
	Coding rlcmac.Coding
	// Copies is how often each block of a broadcast is sent.
	Copies int
}

// Timeslots returns those of the packet channels.
func (c Carrier) Timeslots() rlcmac.Slots {
	return rlcmac.Span(rlcmac.Timeslots-uint8(c.Slots), uint8(c.Slots))
}

// A PCU is the packet control unit of a cell. It has no timer running while the cell is idle.
type PCU struct {
	// Carrier may be changed. TBFs keep their timeslots.
	Carrier Carrier

	env     *node.Env
	cell    Cell
	options rr.SystemInfo13

	stations  map[netip.AddrPort]*station
	waiting   []*station // for a downlink TBF
	uplinks   []*uplink
	downlinks []*downlink
	broadcast broadcast
	numbers
	common
	schedule
}

// A station is a terminal for which the PCU has a TBF or frames.
type station struct {
	addr  netip.AddrPort
	queue rlc.Queue
	up    *uplink
	down  *downlink
	group int // for paging
	// control is the timeslot on which it answers polls.
	control uint8
	// listensUntil is when it goes back to the common channels, after a downlink TBF.
	listensUntil node.Time
	// oldTLLI is one that the SGSN may still use, after the terminal has told the PCU of newTLLI.
	oldTLLI, newTLLI gsm.TLLI
	// failures counts the downlink TBFs in a row that have moved nothing.
	failures int
	expiry   node.Timer
}

// NewPCU returns one without TBFs.
func NewPCU(env *node.Env, cell Cell, carrier Carrier, options rr.SystemInfo13) *PCU {
	p := &PCU{Carrier: carrier, env: env, cell: cell, options: options, stations: map[netip.AddrPort]*station{}}
	p.downTFIs.freeAt[rlc.BroadcastTFI] = node.Never
	p.tick = p.runPeriod
	return p
}

// Stop ends all TBFs without a word. The PCU must not be used again.
func (p *PCU) Stop() { p.clock.Stop() }

func (p *PCU) now() rlcmac.Period { return rlcmac.PeriodAt(time.Duration(p.env.Now())) }

func (p *PCU) station(addr netip.AddrPort) *station {
	s := p.stations[addr]
	if s == nil {
		s = &station{addr: addr, control: p.quietestSlot()}
		p.stations[addr] = s
	}
	s.expiry.Stop()
	return s
}

// review finds what a station needs next, after its queue or its TBFs have changed.
func (p *PCU) review(s *station) {
	switch {
	case s.down != nil:
	case s.queue.Len() > 0:
		s.expiry.Stop()
		if !slices.Contains(p.waiting, s) {
			p.waiting = append(p.waiting, s)
		}
		p.wake()
	case s.up == nil:
		p.env.Set(&s.expiry, s.listensUntil.Sub(p.env.Now()), func() { delete(p.stations, s.addr) })
	}
}

// Send queues a frame for a terminal, which is in a paging group.
func (p *PCU) Send(to netip.AddrPort, group int, f rlc.Frame) {
	s := p.station(to)
	s.group = group
	if f.TLLI == s.oldTLLI {
		f.TLLI = s.newTLLI
	}
	if hasRoom(&s.queue, f) {
		s.queue.Push(f)
	} else {
		p.env.Drop("radio queue full")
	}
	p.review(s)
}

// Flush drops the frames for a terminal that has gone to another cell, and returns their size.
func (p *PCU) Flush(terminal netip.AddrPort, tlli gsm.TLLI) int {
	s := p.stations[terminal]
	if s == nil {
		return 0
	}
	if s.down != nil {
		p.endDownlink(s.down, "flushed", quarantine)
	}
	frames, bytes := s.queue.Discard(tlli)
	p.env.Add("drop", "the terminal has left the cell", frames)
	p.review(s)
	return bytes
}

// Receive takes a block from a terminal.
func (p *PCU) Receive(from netip.AddrPort, block *um.Block) {
	switch {
	case block.Channel == um.RACH && len(block.Data) == 1:
		p.handleRequest(from, rr.Request(block.Data[0]), block.Frame)
	case block.Channel.IsPacket():
		p.hold(from, block)
	default:
		p.env.Drop("unexpected block")
	}
}
