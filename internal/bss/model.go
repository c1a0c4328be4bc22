package bss

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// The modelled radio, on which a datagram is a whole frame.

func (r Radio) airtime(size int) time.Duration {
	if r.Rate() == 0 {
		return 0
	}
	return time.Duration(size) * 8 * time.Second / time.Duration(r.Rate())
}

// A flow is a queue that takes turns with the others. Signalling has one of its own, so it never
// waits behind a download. The zero terminal stands for everyone in the cell.
type flow struct {
	terminal   netip.AddrPort
	signalling bool
}

type frame struct {
	burst []byte
	size  int // on the air
}

type queue struct {
	flow
	frames []frame
	bytes  int
}

// A channel is one direction of the radio. It sends one frame of each waiting flow in turn.
type channel struct {
	env     *node.Env
	radio   *Radio
	sent    *uint64
	deliver func(terminal netip.AddrPort, burst []byte)

	queues map[flow]*queue
	turn   []*queue
	busy   node.Timer
}

func newChannel(env *node.Env, r *Radio, sent *uint64, deliver func(netip.AddrPort, []byte)) channel {
	return channel{env: env, radio: r, sent: sent, deliver: deliver, queues: map[flow]*queue{}}
}

func (c *channel) send(f flow, burst []byte, size int) {
	if c.radio.Rate() == 0 && c.radio.Latency == 0 {
		*c.sent += uint64(size)
		c.deliver(f.terminal, burst)
		return
	}
	q, limit := c.queues[f], mac.MaxQueue
	if !f.terminal.IsValid() {
		limit = mac.MaxBroadcastQueue
	}
	if q == nil {
		q = &queue{flow: f}
		c.queues[f] = q
		c.turn = append(c.turn, q)
	} else if q.bytes+size > limit {
		c.env.Drop("radio queue full")
		return
	}
	q.frames = append(q.frames, frame{slices.Clone(burst), size})
	q.bytes += size
	if !c.busy.Running() {
		c.next()
	}
}

func (c *channel) next() {
	if len(c.turn) == 0 {
		return
	}
	q := c.turn[0]
	f := q.frames[0]
	q.frames = q.frames[1:]
	q.bytes -= f.size
	c.turn = c.turn[1:]
	if len(q.frames) > 0 {
		c.turn = append(c.turn, q)
	} else {
		delete(c.queues, q.flow)
	}
	*c.sent += uint64(f.size)
	c.env.Set(&c.busy, c.radio.airtime(f.size), func() {
		c.env.After(c.radio.Latency, func() { c.deliver(q.terminal, f.burst) })
		c.next()
	})
}

// toSGSN is the far end of the uplink.
func (b *BSS) toSGSN(_ netip.AddrPort, burst []byte) {
	var u um.Burst
	if !b.isLost(nil) && u.Decode(burst) == nil {
		b.sendUplink(u.TLLI, u.Frame)
	}
}

// toTerminals is the far end of the downlink.
func (b *BSS) toTerminals(terminal netip.AddrPort, burst []byte) {
	if !terminal.IsValid() {
		b.air.Broadcast(b.reached(b.campers.list), burst)
	} else if !b.isLost(nil) {
		b.air.Send(terminal, burst)
	}
}
