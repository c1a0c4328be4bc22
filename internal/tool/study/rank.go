package study

import (
	"math"
	"slices"
	"strconv"
)

// ranked has the metrics by which the report's first table ranks the schemes. Less is better in each.
var ranked = []struct{ metric, heading, unit string }{
	{"read_delay_ms", "Read delay", "ms"},
	{"radio_bytes_per_read", "Radio bytes", "a read"},
	{"energy_mj_per_read", "Energy", "mJ a read"},
	{"stale_reads", "Staleness", "reads"},
}

// A standing is a line of that table.
type standing struct {
	Name, About string
	Ranks       []rank
}

type rank struct {
	// Place is 0 for a scheme without a figure.
	Place int
	// Span has the least and the greatest figure.
	Span string
}

// places gives 1 to the least value. Equal values share a place, and NaN comes last.
func places(values []float64) []int {
	list := make([]int, len(values))
	for i, own := range values {
		list[i] = 1
		for _, other := range values {
			if other < own || math.IsNaN(own) && !math.IsNaN(other) {
				list[i]++
			}
		}
	}
	return list
}

// standings ranks the schemes at each point, and then by the sum of those places.
func (s *Study) standings(rows []Row) []standing {
	n := len(s.Variants)
	list := make([]standing, n)
	for i := range s.Variants {
		list[i] = standing{Name: s.Variants[i].Name, About: s.Variants[i].inWords(s.trials[i].scheme.About)}
	}
	for _, by := range ranked {
		metric := slices.IndexFunc(Metrics, func(m Metric) bool { return m.Name == by.metric })
		sums, figures := make([]float64, n), make([][]float64, n)
		for point := range slices.Chunk(rows, n) {
			values := make([]float64, n)
			for i, r := range point {
				values[i] = r.Estimates[metric].Value
				figures[i] = append(figures[i], values[i])
			}
			for i, place := range places(values) {
				sums[i] += float64(place)
			}
		}
		for i, place := range places(sums) {
			list[i].Ranks = append(list[i].Ranks, rankOf(place, figures[i], Metrics[metric], by.unit))
		}
	}
	return list
}

func rankOf(place int, figures []float64, m Metric, unit string) rank {
	figures = slices.DeleteFunc(figures, math.IsNaN)
	if len(figures) == 0 {
		return rank{Span: "no figure"}
	}
	show := func(f float64) string {
		if m.Total {
			return strconv.Itoa(int(f))
		}
		return Estimate{f, math.NaN()}.String()
	}
	span, most := show(slices.Min(figures)), show(slices.Max(figures))
	if most != span {
		span += " to " + most
	}
	return rank{place, span + " " + unit}
}
