package driver

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A Fault spoils the link between two sets of hosts. An empty set stands for every host.
type Fault struct {
	A, B   []netip.Addr
	OneWay bool // only from A to B
	// The chances that a packet is lost, sent twice, or held back for up to [ReorderDelay].
	Loss, Duplicate, Reorder float64
	// Each packet is late by Delay, and by up to Jitter more.
	Delay, Jitter time.Duration
}

const (
	// ReorderDelay is the longest that reordering holds a packet back.
	ReorderDelay = 500 * time.Millisecond
	// DialTimeout is how long a TCP connection may take to open.
	DialTimeout = 5 * time.Second
	// StreamRetry is what a loss costs a TCP stream: the time until the segment is sent again.
	StreamRetry = 200 * time.Millisecond
)

// A Fate is what happens to one packet.
type Fate struct {
	Lost  bool
	Delay time.Duration
	// Again is when a second copy arrives, after the first, or 0 for none.
	Again time.Duration
}

// Faults is the faults in force. It is safe for concurrent use.
type Faults struct {
	active atomic.Bool
	mu     sync.Mutex
	rand   *rand.Rand
	list   []Fault
	script func(n int) Fate
	count  int
}

// NewFaults returns a network without faults.
func NewFaults(seed uint64) *Faults { return &Faults{rand: NewRand(seed, "faults", 0)} }

func (f *Faults) change(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
	f.active.Store(len(f.list) > 0 || f.script != nil)
}

// Add puts a fault in force.
func (f *Faults) Add(fault Fault) { f.change(func() { f.list = append(f.list, fault) }) }

// Heal ends all faults that were added.
func (f *Faults) Heal() { f.change(func() { f.list = nil }) }

// Script lets decide choose the fate of each packet by its number, from 0.
func (f *Faults) Script(decide func(n int) Fate) { f.change(func() { f.script = decide }) }

// Active reports whether any packet can come to harm.
func (f *Faults) Active() bool { return f.active.Load() }

// Fate decides what happens to a packet.
func (f *Faults) Fate(src, dst netip.Addr) (fate Fate) {
	if !f.Active() {
		return fate
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.script != nil {
		fate = f.script(f.count)
		f.count++
	}
	for i := range f.list {
		l := &f.list[i]
		if !l.covers(src, dst) && (l.OneWay || !l.covers(dst, src)) {
			continue
		}
		fate.Lost = fate.Lost || f.rand.Float64() < l.Loss
		fate.Delay += l.Delay + f.upTo(l.Jitter)
		if f.rand.Float64() < l.Reorder {
			fate.Delay += f.upTo(ReorderDelay)
		}
		if f.rand.Float64() < l.Duplicate {
			fate.Again = 1 + f.upTo(ReorderDelay+l.Jitter)
		}
	}
	return fate
}

func (f *Faults) upTo(d time.Duration) time.Duration {
	return time.Duration(f.rand.Int64N(int64(d) + 1))
}

func (l *Fault) covers(src, dst netip.Addr) bool {
	return (len(l.A) == 0 || slices.Contains(l.A, src)) && (len(l.B) == 0 || slices.Contains(l.B, dst))
}
