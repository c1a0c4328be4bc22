package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Tally counts by reason. The zero value is ready.
type Tally struct{ counts map[string]int }

const (
	// maxReasons is how many reasons are told apart, and maxShown how many are printed.
	maxReasons, maxShown = 1 << 12, 12
	otherReasons         = "other reasons"
)

// Add counts one.
func (t *Tally) Add(reason string) {
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	if len(t.counts) >= maxReasons && t.counts[reason] == 0 {
		reason = otherReasons
	}
	t.counts[reason]++
}

// Counts returns a copy of the counts, which is never nil.
func (t *Tally) Counts() map[string]int {
	counts := map[string]int{}
	maps.Copy(counts, t.counts)
	return counts
}

// Total returns the sum.
func (t *Tally) Total() (sum int) {
	for _, n := range t.counts {
		sum += n
	}
	return sum
}

// String has an indented line for each reason, the most frequent first.
func (t *Tally) String() string {
	reasons := slices.SortedFunc(maps.Keys(t.counts), func(a, b string) int {
		return cmp.Or(t.counts[b]-t.counts[a], cmp.Compare(a, b))
	})
	var b strings.Builder
	rest := t.Total()
	for _, reason := range reasons[:min(len(reasons), maxShown)] {
		fmt.Fprintf(&b, "  %d: %s\n", t.counts[reason], reason)
		rest -= t.counts[reason]
	}
	if rest > 0 {
		fmt.Fprintf(&b, "  %d: %s\n", rest, otherReasons)
	}
	return b.String()
}
