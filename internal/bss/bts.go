package bss

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/pcuif"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

const (
	// gbTime is what the PCU gets to bring Gb up. The socket does not say when it has.
	gbTime = time.Second
	// horizon is how many periods ahead a block may be meant for.
	horizon = 500
	// maxHeld is how many blocks wait in each direction.
	maxHeld = 4096
)

// BTSConfig is the settings of a [BTS].
type BTSConfig struct {
	Addr, SGSN netip.Addr
	Cell       gsm.Cell
	// Radio must have RLC/MAC. Its latency has no effect.
	Radio Radio
	// Port is the PCU's end of Gb.
	Port uint16
}

// A BTS is a cell whose packet control unit is a real osmo-pcu. It keeps the time, and passes blocks between
// Um and its device, which stands for the PCU's socket. An empty packet from that says that the PCU has gone.
type BTS struct {
	antenna
	config BTSConfig
	pcu    node.Device

	clock, starting node.Timer
	due             node.Time // when the next period begins
	wakeAt          node.Time // of the clock
	period          rlcmac.Period
	served          rlcmac.Period // the latest for which the PCU has sent its last block
	ready           bool

	up, down []timedBlock // on the packet channels
	common   []timedBlock // whose period is the earliest
	monitor  mac.Monitor
	// idleAt is when the terminal is back on the common channels after its last downlink.
	// The PCH waits for that, since osmo-pcu 1.1 does not repeat an assignment that was not heard.
	idleAt rlcmac.Period
}

type timedBlock struct {
	um.Block
	period rlcmac.Period
}

// NewBTS returns a cell that waits for its PCU.
func NewBTS(c BTSConfig) *BTS {
	b := &BTS{antenna: newAntenna(c.Cell, c.Radio), config: c}
	// T3192 is 1.5 s, as under osmo-bsc. osmo-pcu 1.1 holds back a frame that comes just as T3193
	// ends, and with a shorter time that would often be the answer to the terminal's last packet.
	b.options.T3192 = 2
	return b
}

// Start implements [node.Node].
func (b *BTS) Start(env *node.Env) (err error) {
	if err := b.open(env, b.config.Addr, b.receiveUm); err != nil {
		return err
	}
	b.sweep()
	b.pcu, err = env.OpenDevice(node.DeviceConfig{}, node.Each(b.receivePCU))
	return err
}

// SGSN returns where the PCU is told to go.
func (b *BTS) SGSN() netip.AddrPort { return netip.AddrPortFrom(b.config.SGSN, ns.Port) }

// Ready reports whether the cell is in service.
func (b *BTS) Ready() bool { return b.ready }

func (b *BTS) receivePCU(p node.Packet) {
	if len(p.Data) == 0 {
		b.halt()
		return
	}
	var data pcuif.Data
	switch t, err := data.Decode(p.Data); {
	case err != nil:
		b.env.Malformed(err)
	case t == pcuif.Text && !b.clock.Running(): // its version, which it sends when it has connected
		b.begin()
	case t == pcuif.DataRequest:
		if data.SAPI == pcuif.PDTCH && data.Slot == rlcmac.Timeslots-1 {
			b.served = data.Frame.Near(b.period)
		}
		b.holdDownlink(&data)
	}
}

func (b *BTS) begin() {
	carrier := b.carrier()
	info := pcuif.Info{
		Cell: b.identity, ARFCN: carrier.ARFCN, Slots: carrier.Timeslots(), Coding: carrier.Coding,
		T3193: b.options.Linger() - mac.LingerMargin, // so that its last assignment on the packet channel finds the terminal there
		NSEI:  b.identity.ID, BVCI: b.identity.ID + 1, Port: b.config.Port, SGSN: b.SGSN(),
	}
	b.pcu.Write(info.Encode())
	b.due = b.env.Now()
	b.runPeriod()
	b.env.Set(&b.starting, gbTime, func() {
		b.ready = true
		b.announce(b.period)
	})
}

func (b *BTS) halt() {
	b.ready = false
	b.clock.Stop()
	b.starting.Stop()
	b.up = nil
	b.down = nil
	b.common = nil
}

// tick lets the cell's time slip if the host has stalled, so that neither the PCU nor the terminal misses its block.
func (b *BTS) tick() {
	const respite, longestSlip = rlcmac.PeriodTime / 4, 10 * rlcmac.PeriodTime
	now := b.env.Now()
	hasStalled := now.Sub(b.wakeAt) > respite
	if (hasStalled || b.served < b.period) && now.Sub(b.due) < longestSlip {
		b.tickAt(now.Add(respite))
		return
	}
	if now.Sub(b.due) > respite {
		b.due = now
	}
	b.runPeriod()
}

func (b *BTS) tickAt(t node.Time) {
	b.wakeAt = t
	b.env.Set(&b.clock, t.Sub(b.env.Now()), b.tick)
}

// runPeriod ends one period and begins the next.
func (b *BTS) runPeriod() {
	b.sendCommon()
	b.down = slices.DeleteFunc(b.down, func(d timedBlock) bool {
		if d.period <= b.period {
			b.broadcast(&d.Block)
		}
		return d.period <= b.period
	})
	for slot := range b.carrier().Timeslots().All() {
		b.indicate(slot)
		b.pcu.Write(pcuif.ReadyToSend(b.place(b.period+2, slot))) // a period ahead, as a real BTS asks
	}
	b.up = slices.DeleteFunc(b.up, func(u timedBlock) bool { return u.period <= b.period })
	b.period++
	b.pcu.Write(pcuif.Time(b.period.Frame()))
	b.due = b.due.Add(rlcmac.PeriodTime)
	b.tickAt(b.due)
}

func (b *BTS) place(period rlcmac.Period, slot uint8) pcuif.Place {
	return pcuif.Place{Frame: period.Frame(), ARFCN: b.carrier().ARFCN, Slot: slot, Number: period.InMultiframe()}
}

// indicate tells the PCU what a timeslot has had in the period that ends, even if that is nothing.
func (b *BTS) indicate(slot uint8) {
	data := pcuif.Data{SAPI: pcuif.PDTCH, Place: b.place(b.period, slot)}
	i := slices.IndexFunc(b.up, func(u timedBlock) bool { return u.period == b.period && u.Slot == slot })
	if i >= 0 {
		data.Bytes = b.up[i].Data
	}
	b.pcu.Write(data.Encode(pcuif.DataIndication))
}

func (b *BTS) sendCommon() {
	i := slices.IndexFunc(b.common, func(c timedBlock) bool { return c.period <= b.period })
	if i < 0 {
		return
	}
	block := b.common[i].Block
	b.common = slices.Delete(b.common, i, i+1)
	block.Frame = b.period.Frame()
	b.broadcast(&block)
	if block.Channel == um.PCH {
		sent := pcuif.Data{SAPI: pcuif.PCH, Place: b.place(b.period, 0), Bytes: block.Data}
		b.pcu.Write(sent.Encode(pcuif.DataConfirmation))
	}
}

func (b *BTS) holdDownlink(d *pcuif.Data) {
	block := timedBlock{um.Block{ARFCN: b.carrier().ARFCN, Data: d.Bytes}, b.period + 1}
	switch {
	case len(b.down)+len(b.common) >= maxHeld:
		b.env.Drop("radio queue full")
	case d.SAPI == pcuif.AGCH:
		block.Channel = um.AGCH
		b.common = append(b.common, block)
	case d.SAPI == pcuif.PCH && len(d.Bytes) == pcuif.PagingGroupSize+rr.BlockSize:
		block.Channel = um.PCH
		block.Data = d.Bytes[pcuif.PagingGroupSize:]
		group := mac.PagingGroup(string(d.Bytes[:pcuif.PagingGroupSize]))
		block.period = max(mac.PagingPeriod(b.period, group), b.idleAt)
		b.common = append(b.common, block)
	case d.SAPI == pcuif.PDTCH && !isFiller(d.Bytes):
		block.Channel = um.PacketChannel(d.Bytes)
		block.Slot = d.Slot
		block.Frame = d.Frame
		block.period = min(d.Frame.Near(b.period), b.period+horizon)
		b.down = append(b.down, block)
	}
}

// isFiller reports whether a block says nothing to anybody.
func isFiller(raw []byte) bool {
	var b rlcmac.Block
	return len(raw) == 0 || b.Decode(raw, false) == nil && b.Control == rlcmac.Dummy && b.USF == rlcmac.NoUSF
}

func (b *BTS) receiveUm(p node.Packet) {
	c := b.campers.hear(p.From)
	var burst um.Burst
	var block um.Block
	switch {
	case c == nil || !b.ready:
		b.env.Drop("cell out of service")
	case !um.IsBlock(p.Data):
		if burst.Decode(p.Data) == nil && !burst.Copy {
			b.introduce(p.From, b.period)
		}
	case b.hearBlock(c, p.Data, &block):
		b.holdUplink(block)
	}
}

func (b *BTS) holdUplink(block um.Block) {
	period := block.Frame.Near(b.period)
	switch {
	case block.Channel == um.RACH && len(block.Data) == 1:
		b.pcu.Write(pcuif.Access(block.Data[0], block.Frame, b.carrier().ARFCN))
	case !block.Channel.IsPacket() || period < b.period || period > b.period+horizon || len(b.up) >= maxHeld:
		b.env.Drop("block out of turn")
	default:
		block.Data = slices.Clone(block.Data)
		b.up = append(b.up, timedBlock{block, period})
		b.watch(&block)
	}
}

// broadcast sends a block to all terminals, since only the PCU knows whom it concerns.
func (b *BTS) broadcast(block *um.Block) {
	b.watch(block)
	b.Transmit(block, []netip.AddrPort{{}})
}

// watch joins the frames of the downlink, to show them whole in captures. The terminals show their own.
func (b *BTS) watch(raw *um.Block) {
	show := func(o mac.Overheard) {
		if !o.Uplink && !llc.IsDummy(o.Frame) {
			b.Show(rlc.Frame{TLLI: o.TLLI, Data: o.Frame}, netip.AddrPort{})
		}
	}
	var block rlcmac.Block
	if !raw.Channel.IsPacket() {
		message, _ := rr.Decode(raw.Data)
		b.monitor.Common(message, show)
	} else if block.Decode(raw.Data, raw.Uplink) == nil {
		b.monitor.Packet(raw, &block, show)
	}
	if ack, isAck := block.Control.(*rlcmac.DownlinkAck); isAck && ack.Final {
		b.idleAt = b.period + rlcmac.PeriodAt(b.options.Linger()) + 2
	}
}
