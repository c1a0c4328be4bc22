package bss

import (
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/node"
)

// Radio is the model of a cell's radio. The zero value is the ideal one: no limit, delay or loss.
type Radio struct {
	// Slots is how many timeslots the terminals share in each direction.
	Slots int
	// Coding is the coding scheme, 1 to 4.
	Coding int
	// Latency is added to each frame after its time on the air.
	Latency time.Duration
	// Loss is the chance that a frame is lost to one receiver.
	Loss float64
}

// slotRates is what one timeslot carries under CS-1 to CS-4, in bit/s.
var slotRates = [...]int{1: 9050, 2: 13400, 3: 15600, 4: 21400}

// Rate returns the cell's rate in each direction in bit/s, or 0 if it has no limit.
func (r Radio) Rate() int { return r.Slots * slotRates[r.Coding] }

func (r Radio) airtime(size int) time.Duration {
	if r.Rate() == 0 {
		return 0
	}
	return time.Duration(size) * 8 * time.Second / time.Duration(r.Rate())
}

const (
	// maxQueue is how many bytes wait for one terminal in one direction: five seconds of four CS-2 slots.
	maxQueue = 32 << 10
	// maxBroadcastQueue is the same for what goes to everyone.
	maxBroadcastQueue = 1 << 20
)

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
	radio   Radio
	sent    *uint64
	deliver func(terminal netip.AddrPort, burst []byte)

	queues map[flow]*queue
	turn   []*queue
	busy   node.Timer
}

func newChannel(env *node.Env, r Radio, sent *uint64, deliver func(netip.AddrPort, []byte)) channel {
	return channel{env: env, radio: r, sent: sent, deliver: deliver, queues: map[flow]*queue{}}
}

func (c *channel) send(f flow, burst []byte, size int) {
	if c.radio.Rate() == 0 && c.radio.Latency == 0 {
		*c.sent += uint64(size)
		c.deliver(f.terminal, burst)
		return
	}
	q, limit := c.queues[f], maxQueue
	if !f.terminal.IsValid() {
		limit = maxBroadcastQueue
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

// lost decides whether one receiver misses a frame.
func (c *channel) lost() bool {
	if c.radio.Loss == 0 || c.env.Rand.Float64() >= c.radio.Loss {
		return false
	}
	c.env.Drop("lost on the radio")
	return true
}
