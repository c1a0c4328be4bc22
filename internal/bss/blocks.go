package bss

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/um"
)

// A packetCell is the BSS as its PCU sees it: the [mac.Cell].
type packetCell struct{ *BSS }

// restartPCU ends all TBFs. Afterwards the cell has a PCU if its link needs one.
func (b *BSS) restartPCU() {
	if b.pcu != nil {
		b.pcu.Stop()
		b.pcu = nil
	}
	if b.radio.Link == RLC {
		b.pcu = mac.NewPCU(b.env, packetCell{b}, b.carrier(), b.options)
	}
}

func (b *BSS) period() rlcmac.Period { return rlcmac.PeriodAt(time.Duration(b.env.Now())) }

func (b *BSS) receiveBlock(c *camper, datagram []byte) {
	var block um.Block
	if b.pcu == nil { // the terminal has missed the change of link
		b.introduce(c.addr, b.period())
	} else if b.hearBlock(c, datagram, &block) {
		b.pcu.Receive(c.addr, &block)
	}
}

// toPCU queues a frame for a terminal, or with the zero address for all.
func (b *BSS) toPCU(terminal netip.AddrPort, tlli gsm.TLLI, p *bssgp.PDU) {
	group := pagingGroup(p)
	b.afterLatency(p.Get(bssgp.LLC), func(frame []byte) {
		switch {
		case b.pcu == nil:
		case terminal.IsValid():
			b.pcu.Send(terminal, group, rlc.Frame{TLLI: tlli, Data: frame, Urgent: isSignalling(frame)})
		default:
			b.pcu.Broadcast(frame)
		}
	})
}

func pagingGroup(p *bssgp.PDU) int {
	id, _ := gsm.DecodeIdentity(p.Get(bssgp.IMSI))
	return mac.PagingGroup(id.IMSI().String())
}

// afterLatency holds a frame back on its way between the PCU and Gb.
func (b *BSS) afterLatency(frame []byte, pass func([]byte)) {
	if b.radio.Latency == 0 {
		pass(frame)
		return
	}
	kept := slices.Clone(frame)
	b.env.Postpone(b.radio.Latency, func() { pass(kept) })
}

func (c packetCell) Admit(terminal netip.AddrPort, tlli gsm.TLLI) bool {
	owner := c.campers.byAddr[terminal]
	return owner != nil && c.campers.claim(owner, tlli)
}

func (c packetCell) Deliver(tlli gsm.TLLI, frame []byte) {
	c.afterLatency(frame, func(frame []byte) { c.sendUplink(tlli, frame) })
}

// Unreachable makes the SGSN page before it sends more (TS 48.018 §7.3).
func (c packetCell) Unreachable(tlli gsm.TLLI) {
	const contactLost = 0
	c.send(c.bvci(), bssgp.New(bssgp.RadioStatus, bssgp.TLLI.Uint(uint32(tlli)), bssgp.RadioCause.Uint(contactLost)))
}
