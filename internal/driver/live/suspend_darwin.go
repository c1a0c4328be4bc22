package live

import "golang.org/x/sys/unix"

const (
	clockWithSleep    = unix.CLOCK_MONOTONIC_RAW
	clockWithoutSleep = unix.CLOCK_UPTIME_RAW
)
