package study

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/scheme"
)

// A measurement is one run after its warm-up.
type measurement struct {
	Energy
	history.Tally
	before, after   counters
	stale, needless int
	reads, writes   []float64 // the delays of those that succeeded, in ms and in order
	awake           time.Duration
}

func (m *measurement) take(ops []history.Op) {
	slices.SortStableFunc(ops, func(a, b history.Op) int { return cmp.Compare(a.Start, b.Start) })
	busyUntil := map[string]time.Duration{}
	for i := range ops {
		op := &ops[i]
		m.Add(op)
		if op.Kind == history.Read {
			m.awake += max(0, op.End-max(op.Start, busyUntil[op.Client]))
			busyUntil[op.Client] = max(op.End, busyUntil[op.Client])
		}
		delay := (op.End - op.Start).Seconds() * 1000
		switch {
		case op.Error != "":
		case op.Kind == history.Write:
			m.writes = append(m.writes, delay)
		default:
			m.reads = append(m.reads, delay)
			if op.Had != 0 && op.Had == op.Version && op.Source != scheme.FromTerminal {
				m.needless++
			}
		}
	}
	slices.Sort(m.reads)
}

func mean(values []float64) float64 {
	return floats.Sum(values) / float64(len(values)) // of nothing it is NaN, which stands for "no samples" throughout
}

func (m *measurement) percentile(p float64) float64 {
	if len(m.reads) == 0 {
		return math.NaN()
	}
	return stat.Quantile(p, stat.Empirical, m.reads, nil)
}

func (m *measurement) perRead(total float64) float64 {
	if m.Reads == 0 {
		return math.NaN()
	}
	return total / float64(m.Reads)
}

func (m *measurement) up() float64 { return m.perRead(float64(m.after.RadioUp - m.before.RadioUp)) }
func (m *measurement) down() float64 {
	return m.perRead(float64(m.after.RadioDown - m.before.RadioDown))
}

func (m *measurement) energy() float64 {
	return m.perRead(m.Of(m.after.sent-m.before.sent, m.after.heard-m.before.heard, m.awake))
}

// A Metric is a column of the results.
type Metric struct {
	Name, Label string
	// Total says that it is summed over the seeds, and not averaged.
	Total bool
	// heading is its name in a table, if it is in the short one.
	heading string
	of      func(*measurement) float64
}

// Metrics are the columns, in order.
var Metrics = []Metric{
	{"reads", "Reads, all seeds", true, "", func(m *measurement) float64 { return float64(m.Reads) }},
	{"hit_ratio", "Terminal hit ratio (share of reads)", false, "hit ratio", func(m *measurement) float64 { h, _ := m.HitRatios(); return h }},
	{"vs_hit_ratio", "VS hit ratio (share of the others)", false, "VS hits", func(m *measurement) float64 { _, h := m.HitRatios(); return h }},
	{"read_delay_ms", "Mean read delay (ms)", false, "read ms", func(m *measurement) float64 { return mean(m.reads) }},
	{"read_delay_p50_ms", "Median read delay (ms)", false, "", func(m *measurement) float64 { return m.percentile(0.5) }},
	{"read_delay_p99_ms", "Read delay, 99th percentile (ms)", false, "p99 ms", func(m *measurement) float64 { return m.percentile(0.99) }},
	{"write_delay_ms", "Mean write delay (ms)", false, "write ms", func(m *measurement) float64 { return mean(m.writes) }},
	{"radio_bytes_per_read", "Radio, both ways (bytes a read)", false, "radio B/read", func(m *measurement) float64 { return m.up() + m.down() }},
	{"radio_bytes_up_per_read", "Uplink (bytes a read)", false, "", (*measurement).up},
	{"radio_bytes_down_per_read", "Downlink (bytes a read)", false, "", (*measurement).down},
	{"db_reads_per_read", "Database load (its reads a read)", false, "DB/read", func(m *measurement) float64 {
		return m.perRead(float64(m.after.DatabaseReads - m.before.DatabaseReads))
	}},
	{"energy_mj_per_read", "Terminal energy (mJ a read)", false, "mJ/read", (*measurement).energy},
	{"stale_reads", "Stale reads, all seeds", true, "stale", func(m *measurement) float64 { return float64(m.stale) }},
	{"failed_reads", "Failed reads, all seeds", true, "failed", func(m *measurement) float64 { return float64(m.FailedReads) }},
	{"false_invalidations", "False invalidations, all seeds", true, "false inv.", func(m *measurement) float64 { return float64(m.needless) }},
}

func (m *measurement) values() (list []float64) {
	for _, metric := range Metrics {
		list = append(list, metric.of(m))
	}
	return list
}

// An Estimate is a value, and half the width of its 95% confidence interval. Either is NaN if too few seeds had a sample.
type Estimate struct{ Value, Margin float64 }

// margin is 0 where there is none.
func (e Estimate) margin() float64 {
	if math.IsNaN(e.Margin) {
		return 0
	}
	return e.Margin
}

// estimate takes each seed's values as one sample, and uses Student's t.
func estimate(seeds [][]float64) (list []Estimate) {
	for i, metric := range Metrics {
		var samples []float64
		for _, values := range seeds {
			if !math.IsNaN(values[i]) {
				samples = append(samples, values[i])
			}
		}
		n := float64(len(samples))
		e := Estimate{mean(samples), math.NaN()}
		if n > 1 {
			e.Margin = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * stat.StdDev(samples, nil) / math.Sqrt(n)
		}
		if metric.Total {
			e = Estimate{floats.Sum(samples), e.Margin * n}
		}
		list = append(list, e)
	}
	return list
}
