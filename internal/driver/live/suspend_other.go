//go:build !linux && !darwin

package live

import "time"

// timeSuspended has nothing to add on Windows, where Go's monotonic clock counts a suspension.
func timeSuspended() time.Duration { return 0 }
