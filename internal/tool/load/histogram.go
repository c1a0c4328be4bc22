package load

import (
	"math"
	"math/bits"
	"time"
)

// Latency is percentiles in milliseconds, to within 2%.
type Latency struct {
	P50  float64 `json:"p50"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p99.9"`
	Max  float64 `json:"max"`
}

// precision is how many bits of a latency are kept.
const precision = 7

// A histogram counts microseconds by their magnitude and their leading bits.
type histogram struct {
	counts [32][1 << precision]int
	total  int
}

func (h *histogram) add(d time.Duration) {
	n := uint32(min(d.Microseconds(), math.MaxUint32))
	shift := max(0, bits.Len32(n)-precision)
	h.counts[shift][n>>shift]++
	h.total++
}

func (h *histogram) at(share float64) float64 {
	left := int(math.Ceil(share * float64(h.total)))
	for shift := range h.counts {
		for lead, count := range &h.counts[shift] {
			left -= count
			if left <= 0 {
				return float64(lead<<shift) / 1000
			}
		}
	}
	return 0
}

func (h *histogram) percentiles() Latency {
	return Latency{h.at(0.5), h.at(0.9), h.at(0.99), h.at(0.999), h.at(1)}
}
