//go:build linux || darwin

package live

import (
	"time"

	"golang.org/x/sys/unix"
)

// timeSuspended returns how long the machine has been suspended since it booted. A pause between the two
// readings makes the result too small, so the best of a few counts.
func timeSuspended() time.Duration {
	best := time.Duration(0)
	for range 3 {
		var all, awake unix.Timespec
		if unix.ClockGettime(clockWithSleep, &all) == nil && unix.ClockGettime(clockWithoutSleep, &awake) == nil {
			best = max(best, time.Duration(all.Nano()-awake.Nano()))
		}
	}
	return best
}
