package node

import (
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
	clock *Clock // nil when stopped
	index int
	fire  func()
}

// Now returns the time of the event being handled.
func (c *Clock) Now() Time { return c.now }

// Set makes t call fire after d, in place of whatever it was set to.
func (c *Clock) Set(t *Timer, d time.Duration, fire func()) {
	c.serial++
	t.fire = fire
	if t.clock == nil {
		t.clock = c
		t.index = len(c.timers)
		c.timers = append(c.timers, pendingTimer{})
	}
	c.timers.settle(t.index, pendingTimer{c.now.Add(max(d, 0)), c.serial, t})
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
	c := t.clock
	if c == nil {
		return
	}
	t.clock = nil
	t.fire = nil
	n := len(c.timers) - 1
	last := c.timers[n]
	c.timers[n] = pendingTimer{}
	c.timers = c.timers[:n]
	if t.index < n {
		c.timers.settle(t.index, last)
	}
}

// Running reports whether t has yet to fire.
func (t *Timer) Running() bool { return t.clock != nil }

// Advance is for drivers: it sets the time and fires the timers that are due.
func (c *Clock) Advance(now Time) {
	c.now = max(c.now, now)
	for c.Deadline() <= c.now {
		t := c.timers[0].timer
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

// A timerHeap is a binary heap. It has a copy of each timer's time, so that it can be ordered without a look at the timers.
type timerHeap []pendingTimer

type pendingTimer struct {
	when   Time
	serial uint64 // timers of one instant fire in the order in which they were set
	timer  *Timer
}

func (a *pendingTimer) before(b *pendingTimer) bool {
	return a.when < b.when || a.when == b.when && a.serial < b.serial
}

// settle puts a timer into the gap at i, or as far above or below that as its time asks.
func (h timerHeap) settle(i int, p pendingTimer) {
	for i > 0 && p.before(&h[(i-1)/2]) {
		i = h.move((i-1)/2, i)
	}
	for child := 2*i + 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&p) {
			break
		}
		i = h.move(child, i)
	}
	h[i] = p
	p.timer.index = i
}

// move fills a gap, and returns the one that this leaves.
func (h timerHeap) move(from, to int) int {
	h[to] = h[from]
	h[to].timer.index = to
	return from
}
