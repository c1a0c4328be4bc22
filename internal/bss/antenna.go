package bss

import (
	"math"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// An antenna is a cell's end of Um: who listens, and what is lost on the way.
type antenna struct {
	env      *node.Env
	identity gsm.Cell
	radio    Radio
	// options is System Information 13, which only a cell with RLC/MAC sends.
	options rr.SystemInfo13
	Bytes   Traffic

	air       node.Socket
	campers   campers
	mark      uint16 // see [um.Burst]
	listeners []netip.AddrPort
	blockOut  []byte
}

// Traffic counts the bytes that crossed the radio, lost ones too: of LLC frames and pages, or with RLC/MAC of blocks.
type Traffic struct{ Up, Down uint64 }

func newAntenna(cell gsm.Cell, radio Radio) antenna {
	return antenna{identity: cell, radio: radio, options: mac.Options(cell.RAI.RAC), campers: newCampers()}
}

func (a *antenna) open(env *node.Env, addr netip.Addr, receive func(node.Packet)) (err error) {
	a.env = env
	a.air, err = env.Bind(netip.AddrPortFrom(addr, um.Port), node.Each(receive))
	return err
}

// carrier returns the packet channels. Each cell has a frequency of GSM 900.
func (a *antenna) carrier() mac.Carrier {
	const frequencies = 124
	return mac.Carrier{
		ARFCN:  1 + (a.identity.ID-1)%frequencies,
		Slots:  a.radio.Slots,
		Coding: rlcmac.Coding(a.radio.Coding),
		Copies: a.radio.copies(),
	}
}

// systemInfo returns the datagrams by which the cell names itself in a period.
func (a *antenna) systemInfo(now rlcmac.Period) [][]byte {
	si3 := um.Burst{Kind: um.SystemInfo, Cell: a.identity, Mark: a.mark, Packet: a.radio.Link == RLC}
	if !si3.Packet {
		return [][]byte{si3.Append(nil)}
	}
	si13 := um.Block{Channel: um.BCCH, ARFCN: a.carrier().ARFCN, Frame: (now - 1).Frame(), Data: rr.Append(nil, &a.options)}
	return [][]byte{si3.Append(nil), si13.Append(nil)}
}

// introduce names the cell to a terminal that camps on it.
func (a *antenna) introduce(to netip.AddrPort, now rlcmac.Period) {
	for _, datagram := range a.systemInfo(now) {
		a.air.Send(to, datagram)
	}
}

// announce tells the terminals that the cell has begun anew.
func (a *antenna) announce(now rlcmac.Period) {
	a.mark = uint16(a.env.Rand.Uint32())
	if len(a.campers.list) == 0 {
		return
	}
	for _, datagram := range a.systemInfo(now) {
		a.air.Broadcast(a.reached(a.campers.list), datagram)
	}
}

// reached returns those of some terminals that do not lose a transmission. The list is valid until the next call.
func (a *antenna) reached(all []*camper) []netip.AddrPort {
	a.listeners = a.listeners[:0]
	for _, c := range all {
		if !a.isLost(c) {
			a.listeners = append(a.listeners, c.addr)
		}
	}
	return a.listeners
}

// Transmit puts a block on the air. The zero address stands for all terminals.
func (a *antenna) Transmit(block *um.Block, to []netip.AddrPort) {
	a.Bytes.Down += uint64(len(block.Data))
	a.blockOut = block.Append(a.blockOut[:0])
	if !to[0].IsValid() {
		a.air.Broadcast(a.reached(a.campers.list), a.blockOut)
		return
	}
	a.listeners = slices.DeleteFunc(append(a.listeners[:0], to...), func(addr netip.AddrPort) bool {
		return a.isLost(a.campers.byAddr[addr])
	})
	switch len(a.listeners) {
	case 0:
	case 1:
		a.air.Send(a.listeners[0], a.blockOut)
	default:
		a.air.Broadcast(a.listeners, a.blockOut)
	}
}

// Show puts a whole frame into captures. A broadcast one needs no listener for that.
func (a *antenna) Show(f rlc.Frame, to netip.AddrPort) {
	a.blockOut = (&um.Burst{TLLI: f.TLLI, Frame: f.Data, Copy: true}).Append(a.blockOut[:0])
	if to.IsValid() {
		a.air.Send(to, a.blockOut)
	} else {
		a.air.Broadcast(nil, a.blockOut)
	}
}

// hearBlock reads a terminal's block into b, and reports whether it has come through.
func (a *antenna) hearBlock(c *camper, datagram []byte, b *um.Block) bool {
	if err := b.Decode(datagram); err != nil {
		a.env.Malformed(err)
		return false
	}
	a.Bytes.Up += uint64(len(b.Data))
	return !a.isLost(c)
}

// isLost decides whether something is lost between the cell and a terminal, which may be unknown.
func (a *antenna) isLost(c *camper) bool {
	if a.radio.Loss == 0 {
		return false
	}
	var lost bool
	if a.radio.Burst > 0 && c != nil {
		lost = c.fade.covers(a.env, a.radio)
	} else {
		lost = a.env.Rand.Float64() < a.radio.Loss
	}
	if lost {
		a.env.Drop("lost on the radio")
	}
	return lost
}

// A fade is the state of one terminal's path, which is good or bad for spells of random length (Gilbert's model).
// It is drawn only when something is sent, so it costs nothing in between.
type fade struct {
	isKnown, isBad bool
	since          node.Time
}

func (f *fade) covers(env *node.Env, r Radio) bool {
	// How much of the last state is still remembered.
	memory := 0.0
	if f.isKnown && r.Loss < 1 {
		memory = math.Exp(-env.Now().Sub(f.since).Seconds() / (r.Burst.Seconds() * (1 - r.Loss)))
	}
	chance := r.Loss * (1 - memory)
	if f.isBad {
		chance += memory
	}
	*f = fade{isKnown: true, isBad: env.Rand.Float64() < chance, since: env.Now()}
	return f.isBad
}
