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

// virtualHour returns the CPU time of an hour in which each terminal reads every 10 s, and how many reads that makes.
func virtualHour(b *testing.B, radio string, terminals int) (time.Duration, int) {
	b.Helper()
	plan, err := Parse("", fmt.Sprintf(`
network: {radio: %s}
terminals: [{name: t, count: %d}]
steps: [t attach, workload: {duration: 1h, items: 1000}]`, radio, terminals))
	require.NoError(b, err)
	r, err := plan.Prepare(Options{Driver: virtual.New(driver.Options{})})
	require.NoError(b, err)
	before := cpuTime(b)
	result, err := r.Play(b.Context())
	require.NoError(b, err)
	b.ReportMetric(0, "ns/op")
	return cpuTime(b) - before, result.Reads
}

func BenchmarkVirtualHour(b *testing.B) {
	for _, terminals := range []int{100, 1000} {
		b.Run(fmt.Sprint(terminals), func(b *testing.B) {
			spent, reads := virtualHour(b, "ideal", terminals)
			b.ReportMetric(spent.Seconds(), "CPU-s")
			b.ReportMetric(float64(spent.Microseconds())/float64(reads), "µs/read")
		})
	}
}

// BenchmarkRLCOverModel says what RLC/MAC costs a simulation.
func BenchmarkRLCOverModel(b *testing.B) {
	model, _ := virtualHour(b, "gprs", 100)
	blocks, _ := virtualHour(b, "rlc", 100)
	b.ReportMetric(blocks.Seconds(), "CPU-s")
	b.ReportMetric(blocks.Seconds()/model.Seconds(), "times")
}
