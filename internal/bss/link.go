package bss

import (
	"math"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/node"
)

// Each step of bringing Gb up is repeated until it is acknowledged. If it never is, all starts again.
const (
	stepInterval = time.Second
	stepTries    = 5
)

// awaited is the acknowledgement that the current step waits for.
type awaited struct {
	ns    ns.Type
	vc    *ns.VC // nil if any will do
	bssgp bssgp.Type
	bvci  uint16
	then  func()
}

// reset takes the cell out of service and brings Gb up, from the NS-VC to the cell's flow control.
func (b *BSS) reset() {
	b.ready = false
	b.entity.Clear()
	clear(b.sessions)
	b.connect()
}

func (b *BSS) resetSignalling() { b.resetBVC(bssgp.Signalling, nil, b.resetCell) }

func (b *BSS) resetCell() { b.resetBVC(b.bvci(), b.cell, b.controlFlow) }

func (b *BSS) resetBVC(bvci uint16, cell []byte, then func()) {
	b.step(awaited{bssgp: bssgp.ResetAck, bvci: bvci, then: then}, func() {
		b.send(bssgp.Signalling, bssgp.New(bssgp.Reset,
			bssgp.BVCI.Uint(uint32(bvci)), bssgp.Cause.Uint(bssgp.CauseIntervention), bssgp.Cell.Of(cell)))
	})
}

// controlFlow tells the SGSN how fast the radio drains, in units of 100 bytes and 100 bit/s (TS 48.018 §8.2).
// The ideal radio is faster than the element can say, and says nothing.
func (b *BSS) controlFlow() {
	if b.radio.Rate() == 0 {
		b.enterService()
	} else {
		b.tellRate(b.enterService)
	}
}

// tellRate gives a radio without a limit the highest values that there are.
func (b *BSS) tellRate(then func()) {
	rate := uint32(min((b.radio.Rate()+99)/100, math.MaxUint16))
	cellBucket, terminalBucket := uint32(8*mac.MaxQueue/100), uint32(mac.MaxQueue/100)
	if rate == 0 {
		rate = math.MaxUint16
		cellBucket = math.MaxUint16
		terminalBucket = math.MaxUint16
	}
	b.step(awaited{bssgp: bssgp.FlowControlAck, then: then}, func() {
		b.send(b.bvci(), bssgp.New(bssgp.FlowControl, bssgp.Tag.Uint(1),
			bssgp.BVCBucket.Uint(cellBucket), bssgp.LeakRate.Uint(rate),
			bssgp.DefaultMSBucket.Uint(terminalBucket), bssgp.DefaultMSRate.Uint(rate)))
	})
}

func (b *BSS) enterService() {
	b.ready = true
	b.env.Log.Info("the cell is in service", "cell", b.config.Cell)
	b.restartPCU()
	b.announce(b.period())
}

func (b *BSS) step(a awaited, send func()) {
	b.awaited = a
	b.env.Repeat(&b.request, stepInterval, stepTries, send, b.reset)
}

// acknowledged goes on to the next step, if the current one waited for these values.
func (b *BSS) acknowledged(got awaited) {
	a := b.awaited
	if b.request.Running() && a.ns == got.ns && a.bssgp == got.bssgp && a.bvci == got.bvci && (a.vc == nil || a.vc == got.vc) {
		b.request.Stop()
		a.then()
	}
}

func (b *BSS) receiveGb(socket node.Socket, packet node.Packet) {
	v := b.entity.Find(func(v *ns.VC) bool { return v.Socket == socket && v.Peer.Addr == packet.From })
	if v == nil && packet.From != b.sgsn() {
		b.env.Drop("not from our SGSN")
		return
	}
	p := &b.pdu
	if err := p.Decode(packet.Data); err != nil {
		b.env.Malformed(err)
		return
	}
	switch {
	case p.Type.IsSNS():
		b.handleSNS(socket, packet.From, p)
	case v == nil:
		b.env.Drop("unknown NS-VC")
	case p.Type == ns.Reset && !v.Named:
		b.env.Drop("unexpected NS PDU")
	case v.Handle(p):
		b.handleBSSGP(p.SDU)
	case p.Type == ns.Reset:
		b.ready = false
		b.unblock(slices.Index(b.entity.VCs, v))
	case p.Type == ns.ResetAck && v.Unblocked: // a copy of our reset has blocked the other end again
		v.Send(ns.Unblock)
	case p.Type == ns.Status && b.ready, p.Type == ns.Block: // the SGSN has lost or blocked the connection
		b.reset()
	default:
		b.acknowledged(awaited{ns: p.Type, vc: v})
	}
}

func (b *BSS) send(bvci uint16, p *bssgp.PDU) {
	b.out = p.Append(b.out[:0])
	b.entity.SendData(bvci, p.Selector(), b.out)
}

// handleReset answers a reset from the SGSN (TS 48.018 §8.4).
func (b *BSS) handleReset(p *bssgp.PDU) {
	ack := bssgp.New(bssgp.ResetAck, p.Echo(bssgp.BVCI))
	switch uint16(p.Uint(bssgp.BVCI)) {
	case bssgp.Signalling:
		b.send(bssgp.Signalling, ack)
		b.resetCell()
	case b.bvci():
		ack.List = append(ack.List, bssgp.Cell.Of(b.cell))
		b.send(bssgp.Signalling, ack)
		b.controlFlow()
	default:
		b.send(bssgp.Signalling, bssgp.New(bssgp.Status, bssgp.Cause.Uint(bssgp.CauseUnknownBVCI), p.Echo(bssgp.BVCI)))
	}
}
