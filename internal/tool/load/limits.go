package load

import (
	"errors"
	"fmt"
	"time"
)

// Limits are what a result must keep within.
type Limits struct {
	// Loss and Refused are shares of all operations.
	Loss, Refused float64
	// Latency is for the 99th percentile, or 0 for no limit.
	Latency time.Duration
}

// Check returns an error for each limit that a result is beyond.
func (l Limits) Check(r *Result) (err error) {
	if r.Completed == 0 {
		return errors.New("no operation succeeded")
	}
	all := float64(r.Completed + r.Lost + r.Refused)
	beyond := func(what string, count int, limit float64) error {
		if float64(count) <= limit*all {
			return nil
		}
		return fmt.Errorf("%.3g%% were %s: the limit is %.3g%%", 100*float64(count)/all, what, 100*limit)
	}
	if p99 := time.Duration(r.Latency.P99 * float64(time.Millisecond)); l.Latency > 0 && p99 > l.Latency {
		err = fmt.Errorf("the 99th percentile of the latency is %v: the limit is %v", p99, l.Latency)
	}
	return errors.Join(beyond("lost", r.Lost, l.Loss), beyond("refused", r.Refused, l.Refused), err)
}
