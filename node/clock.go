package node

import (
	"container/heap"
	"math"
	"time"
)

// Time is a reading of one node's clock, in nanoseconds. It never goes back, and says nothing of the date.
type Time int64

// Never is later than any other time.
const Never Time = math.MaxInt64

// Add returns t+d.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns t-u.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// A Clock holds a node's time and its timers. The time stands still while a handler runs.
type Clock struct {
	now    Time
	timers timerHeap
	serial uint64
}

// A Timer calls a function once. Its zero value is stopped, so it can lie inside the state that it
// guards and cost no allocation. It must not be copied while it runs.
type Timer struct {
	clock  *Clock // nil when stopped
	when   Time
	serial uint64 // timers of one instant fire in the order in which they were set
	index  int
	fire   func()
}

// Now returns the time of the event being handled.
func (c *Clock) Now() Time { return c.now }

// Set makes t call fire after d, in place of whatever it was set to.
func (c *Clock) Set(t *Timer, d time.Duration, fire func()) {
	c.serial++
	t.when = c.now.Add(max(d, 0))
	t.serial = c.serial
	t.fire = fire
	if t.clock != nil {
		heap.Fix(&c.timers, t.index)
		return
	}
	t.clock = c
	heap.Push(&c.timers, t)
}

// After calls fire after d.
func (c *Clock) After(d time.Duration, fire func()) *Timer {
	t := new(Timer)
	c.Set(t, d, fire)
	return t
}

// Repeat calls try now and then every interval, tries times in all. One interval after the last
// it calls giveUp. Stopping t ends it. This is how every request of the standards is retransmitted.
func (c *Clock) Repeat(t *Timer, interval time.Duration, tries int, try, giveUp func()) {
	var again func()
	again = func() {
		tries--
		if tries < 0 {
			giveUp()
			return
		}
		c.Set(t, interval, again)
		try()
	}
	again()
}

// Stop cancels t, if it runs.
func (t *Timer) Stop() {
	if t.clock != nil {
		heap.Remove(&t.clock.timers, t.index)
		t.clock = nil
		t.fire = nil
	}
}

// Running reports whether t has yet to fire.
func (t *Timer) Running() bool { return t.clock != nil }

// Advance is for drivers: it sets the time and fires the timers that are due.
func (c *Clock) Advance(now Time) {
	c.now = max(c.now, now)
	for c.Deadline() <= c.now {
		t := c.timers[0]
		fire := t.fire
		t.Stop()
		fire()
	}
}

// Deadline is for drivers: it returns when the next timer is due, or [Never].
func (c *Clock) Deadline() Time {
	if len(c.timers) == 0 {
		return Never
	}
	return c.timers[0].when
}

type timerHeap []*Timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	return h[i].when < h[j].when || h[i].when == h[j].when && h[i].serial < h[j].serial
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index = i
	h[j].index = j
}

func (h *timerHeap) Push(x any) {
	t := x.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return t
}
