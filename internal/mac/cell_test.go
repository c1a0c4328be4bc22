package mac

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// A testCell is a PCU and its terminals on one clock. It is the [Cell].
type testCell struct {
	*testkit.Rig
	pcu    *PCU
	phones []*phone
	// delays gives the copies of a block that arrive. Without it, one comes at once.
	delays func() []time.Duration
	// chart has each block that was sent.
	chart []sent
}

type sent struct {
	um.Block
	packet rlcmac.Block // of a packet channel
}

// A phone is the [Terminal].
type phone struct {
	*Mobile
	cell *testCell
	addr netip.AddrPort
	tlli gsm.TLLI
	// The numbers of the frames that it has received, and of those that the PCU has from it.
	down, up    []int
	broadcasts  []int
	unreachable int
}

type idle struct{}

func (idle) Start(*node.Env) error { return nil }

func newCell(tb testing.TB, slots int, coding rlcmac.Coding, phones int) *testCell {
	tb.Helper()
	c := &testCell{Rig: testkit.NewRig(tb, idle{})}
	options := Options(1)
	options.MBMS = true
	c.pcu = NewPCU(c.Env, c, Carrier{Slots: slots, Coding: coding}, options)
	for i := range phones {
		p := &phone{cell: c, addr: netip.AddrPortFrom(netip.IPv6Loopback(), uint16(i+1)), tlli: gsm.TLLI(0xc0000000 + i)}
		p.Mobile = NewMobile(c.Env, p)
		p.Tune(&um.Block{Frame: rlcmac.Period(-1).Frame()}, options)
		c.phones = append(c.phones, p)
	}
	return c
}

// numbered returns a frame that begins and ends with a number.
func numbered(tlli gsm.TLLI, n, size int) rlc.Frame {
	data := make([]byte, size)
	binary.BigEndian.PutUint16(data, uint16(n))
	binary.BigEndian.PutUint16(data[size-2:], uint16(n))
	return rlc.Frame{TLLI: tlli, Data: data}
}

// numberOf returns -1 for a frame that is made of two.
func numberOf(frame []byte) int {
	if len(frame) < 2 || !slices.Equal(frame[:2], frame[len(frame)-2:]) {
		return -1
	}
	return int(binary.BigEndian.Uint16(frame))
}

func (p *phone) upload(n, size int) { p.Send(numbered(p.tlli, n, size)) }
func (p *phone) download(n, size int) {
	p.cell.pcu.Send(p.addr, int(p.tlli%rr.PagingGroups), numbered(p.tlli, n, size))
}

func (c *testCell) record(block *um.Block) *um.Block {
	s := sent{Block: *block}
	s.Data = slices.Clone(block.Data)
	if block.Channel.IsPacket() {
		_ = s.packet.Decode(s.Data, block.Uplink)
	}
	c.chart = append(c.chart, s)
	return &s.Block
}

func (c *testCell) carry(arrive func()) {
	delays := []time.Duration{time.Microsecond}
	if c.delays != nil {
		delays = c.delays()
	}
	for _, delay := range delays {
		c.Env.After(delay, arrive)
	}
}

// names returns the chart in words.
func (c *testCell) names() (list []string) {
	for _, s := range c.chart {
		name := "data"
		switch {
		case s.Channel == um.RACH:
			name = "Channel Request"
		case s.Channel.IsCommon():
			name = rr.Type(s.Data[2]).String()
		case s.packet.Control != nil:
			name = s.packet.Control.Type().String()
		}
		if s.Uplink {
			list = append(list, "> "+name)
		} else {
			list = append(list, "< "+name)
		}
	}
	return list
}

func (c *testCell) count(kind, outcome string) int {
	return int(c.Env.Counts()[node.Event{Kind: kind, Outcome: outcome}])
}

func (c *testCell) Transmit(block *um.Block, to []netip.AddrPort) {
	block = c.record(block)
	for _, p := range c.phones {
		if !to[0].IsValid() || slices.Contains(to, p.addr) {
			c.carry(func() { p.Receive(block) })
		}
	}
}

func (c *testCell) owner(tlli gsm.TLLI) *phone { return c.phones[tlli&0xffff] }

func (*testCell) Show(rlc.Frame, netip.AddrPort)      {}
func (*testCell) Admit(netip.AddrPort, gsm.TLLI) bool { return true }
func (c *testCell) Unreachable(tlli gsm.TLLI)         { c.owner(tlli).unreachable++ }

func (c *testCell) Deliver(tlli gsm.TLLI, frame []byte) {
	p := c.owner(tlli)
	p.up = append(p.up, numberOf(frame))
}

func (p *phone) Transmit(block *um.Block) {
	block = p.cell.record(block)
	p.cell.carry(func() { p.cell.pcu.Receive(p.addr, block) })
}

func (p *phone) Deliver(tlli gsm.TLLI, frame []byte) {
	if tlli == um.Everyone {
		p.broadcasts = append(p.broadcasts, numberOf(frame))
	} else {
		p.down = append(p.down, numberOf(frame))
	}
}

func (*phone) Show(rlc.Frame)                 {}
func (*phone) Paged(gsm.Identity)             {}
func (*phone) IsAttached() bool               { return true }
func (p *phone) TLLI() gsm.TLLI               { return p.tlli }
func (p *phone) AnswersTo(tlli gsm.TLLI) bool { return tlli == p.tlli }
