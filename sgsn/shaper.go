package sgsn

import (
	"slices"
	"time"

	"github.com/plmn/plmn/node"
)

// maxShaped is how many bytes wait for room in one bucket.
const maxShaped = 256 << 10

// A shaper is the leaky bucket of TS 48.018 §8.2.3.2. Until a BSS sets it, it has no limit.
type shaper struct {
	pass       func(downlink) // takes the frames that have waited
	limited    bool
	size, rate float64 // in bytes, and bytes a second
	level      float64
	asOf       node.Time

	queue []downlink
	bytes int
	timer node.Timer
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

// hold keeps a frame that was not admitted until the bucket has room.
func (f *shaper) hold(env *node.Env, d downlink) {
	f.drain(env) // which frees the room of frames that are too old
	if f.bytes+d.size() > maxShaped {
		env.Drop("flow control queue full")
		return
	}
	d.frame = slices.Clone(d.frame)
	f.queue = append(f.queue, d)
	f.bytes += d.size()
	f.drain(env)
}

func (f *shaper) drain(env *node.Env) {
	for len(f.queue) > 0 {
		head := f.queue[0]
		alive := head.lifetime(env.Now()) > 0
		if alive && !f.fits(env.Now(), head.size()) {
			f.awaitRoom(env, head.size())
			return
		}
		f.queue = f.queue[1:]
		f.bytes -= head.size()
		if alive {
			f.pass(head)
		} else {
			env.Drop("frame outlived its lifetime")
		}
	}
}

func (f *shaper) awaitRoom(env *node.Env, size int) {
	if f.rate > 0 {
		excess := min(f.level, f.level+float64(size)-f.size)
		env.Set(&f.timer, time.Duration(excess/f.rate*float64(time.Second))+time.Microsecond, func() { f.drain(env) })
	}
}

// take removes a terminal's frames from the queue, and returns them. f may be nil.
func (f *shaper) take(ms *mobile) (taken []downlink) {
	if f == nil {
		return nil
	}
	f.queue = slices.DeleteFunc(f.queue, func(d downlink) bool {
		if d.to == ms {
			taken = append(taken, d)
			f.bytes -= d.size()
		}
		return d.to == ms
	})
	return taken
}
