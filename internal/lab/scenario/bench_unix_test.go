//go:build unix

package scenario

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
)

func cpuTime(b *testing.B) time.Duration {
	b.Helper()
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkVirtualHour plays an hour in which each terminal reads every 10 s.
func BenchmarkVirtualHour(b *testing.B) {
	for _, terminals := range []int{100, 1000} {
		b.Run(fmt.Sprint(terminals), func(b *testing.B) {
			plan, err := Parse("", fmt.Sprintf("terminals: [{name: t, count: %d}]\nsteps: [t attach, workload: {duration: 1h, items: 1000}]", terminals))
			require.NoError(b, err)
			r, err := plan.Prepare(Options{Driver: virtual.New(driver.Options{})})
			require.NoError(b, err)
			before := cpuTime(b)
			result, err := r.Play(b.Context())
			require.NoError(b, err)
			spent := cpuTime(b) - before
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(spent.Seconds(), "CPU-s")
			b.ReportMetric(float64(spent.Microseconds())/float64(result.Reads), "µs/read")
		})
	}
}
