package live

import (
	"sync/atomic"
	"time"
)

// A clock counts the time since it started, including any for which the machine was suspended. Go's own
// monotonic clock stands still then, and so would a terminal's lease, while the server's runs out.
type clock struct {
	// read returns how far Go's monotonic clock and the wall clock have come since the start.
	read func() (monotonic, wall time.Duration)
	// asleep returns how long the machine has been suspended since the start. It costs system calls.
	asleep func() time.Duration

	lead    atomic.Int64 // of the wall clock over the monotonic one, when asleep was last called
	skipped atomic.Int64 // the most that asleep has returned
}

// tolerance is how far the two clocks may seem to part because they are read one after the other.
const tolerance = 5 * time.Millisecond

func newClock() *clock {
	started, before := time.Now(), timeSuspended()
	return &clock{
		read: func() (monotonic, wall time.Duration) {
			now := time.Now()
			return now.Sub(started), time.Duration(now.UnixNano() - started.UnixNano())
		},
		asleep: func() time.Duration { return timeSuspended() - before },
	}
}

// now asks the system about a suspension only when the wall clock has jumped. The jump itself is not
// trusted, since somebody may have set the date.
func (c *clock) now() time.Duration {
	monotonic, wall := c.read()
	lead := wall - monotonic
	if (lead - time.Duration(c.lead.Load())).Abs() > tolerance {
		c.skip(c.asleep())
		c.lead.Store(int64(lead))
	}
	return monotonic + time.Duration(c.skipped.Load())
}

// skip never lets the clock go back.
func (c *clock) skip(total time.Duration) {
	for {
		old := c.skipped.Load()
		if int64(total) <= old || c.skipped.CompareAndSwap(old, int64(total)) {
			return
		}
	}
}
