package sgsn

import (
	"cmp"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/node"
)

// maxShaped is how many bytes wait for room in one bucket.
const maxShaped = 256 << 10

// A shaper is the leaky bucket of TS 48.018 §8.2.3.2. Until a BSS sets it, it has no limit.
type shaper struct {
	limited    bool
	size, rate float64 // in bytes, and bytes a second
	level      float64
	asOf       node.Time

	queue []shaped
	bytes int
	timer node.Timer
}

type shaped struct {
	pdu  []byte
	size int // of the LLC frame, which is what the bucket counts
	pass func(pdu []byte, size int)
}

func (s *SGSN) handleFlowControl(c *cell, p *bssgp.PDU) {
	if p.Type == bssgp.FlowControl {
		c.flow.set(s.env, p.Uint(bssgp.BVCBucket), p.Uint(bssgp.LeakRate))
		c.defaultSize = p.Uint(bssgp.DefaultMSBucket)
		c.defaultRate = p.Uint(bssgp.DefaultMSRate)
		s.sendGb(c.link, c.bvci, bssgp.New(bssgp.FlowControlAck, p.Echo(bssgp.Tag)))
		return
	}
	if ms := s.find(gsm.TLLI(p.Uint(bssgp.TLLI))); ms != nil {
		ms.flow = cmp.Or(ms.flow, new(shaper))
		ms.ownFlow = true
		ms.flow.set(s.env, p.Uint(bssgp.MSBucket), p.Uint(bssgp.LeakRate))
	}
	s.sendGb(c.link, c.bvci, bssgp.New(bssgp.MSFlowAck, p.Echo(bssgp.TLLI), p.Echo(bssgp.Tag)))
}

// flowOf returns a terminal's bucket, which has its cell's default values unless the BSS has given it others.
func (s *SGSN) flowOf(ms *mobile) *shaper {
	c := ms.cell
	switch {
	case ms.ownFlow:
	case c.defaultRate > 0:
		if ms.flow == nil {
			ms.flow = new(shaper)
		}
		ms.flow.set(s.env, c.defaultSize, c.defaultRate)
	case ms.flow != nil && len(ms.flow.queue) == 0:
		ms.flow = nil
	}
	return ms.flow
}

// set takes the values of a flow control PDU, in units of 100 bytes and 100 bit/s.
func (f *shaper) set(env *node.Env, size, rate uint32) {
	f.leak(env.Now())
	f.limited = true
	f.size = float64(size) * 100
	f.rate = float64(rate) * 100 / 8
	f.drain(env)
}

func (f *shaper) leak(now node.Time) {
	f.level = max(0, f.level-now.Sub(f.asOf).Seconds()*f.rate)
	f.asOf = now
}

// admits reports whether a frame may pass now, and if so counts it. f may be nil.
func (f *shaper) admits(now node.Time, size int) bool {
	return f == nil || !f.limited || len(f.queue) == 0 && f.fits(now, size)
}

func (f *shaper) fits(now node.Time, size int) bool {
	f.leak(now)
	if f.rate == 0 || f.level > 0 && f.level+float64(size) > f.size {
		return false
	}
	f.level += float64(size)
	return true
}

// hold keeps a PDU that was not admitted until the bucket has room.
func (f *shaper) hold(env *node.Env, pdu []byte, size int, pass func([]byte, int)) {
	if f.bytes+size > maxShaped {
		env.Drop("flow control queue full")
		return
	}
	f.queue = append(f.queue, shaped{slices.Clone(pdu), size, pass})
	f.bytes += size
	f.drain(env)
}

func (f *shaper) drain(env *node.Env) {
	for len(f.queue) > 0 {
		head := f.queue[0]
		if !f.fits(env.Now(), head.size) {
			if excess := min(f.level, f.level+float64(head.size)-f.size); f.rate > 0 {
				env.Set(&f.timer, time.Duration(excess/f.rate*float64(time.Second))+time.Microsecond, func() { f.drain(env) })
			}
			return
		}
		f.queue = f.queue[1:]
		f.bytes -= head.size
		head.pass(head.pdu, head.size)
	}
}

// toCell sends a PDU that carries a frame of the given size, through the cell's bucket.
func (s *SGSN) toCell(c *cell, pdu []byte, size int) {
	if c.flow.admits(s.env.Now(), size) {
		s.emit(c, pdu)
	} else {
		c.flow.hold(s.env, pdu, size, func(pdu []byte, _ int) { s.emit(c, pdu) })
	}
}

func (s *SGSN) emit(c *cell, pdu []byte) {
	if !c.inService() {
		s.env.Drop("cell out of service")
		return
	}
	c.link.SendData(c.bvci, pdu)
}
