package study

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/testkit"
)

func measure(t *testing.T, scheme, text string) (*Study, *measurement) {
	t.Helper()
	s, err := Parse("test.yaml", "{schemes: "+scheme+", "+text+"}")
	require.NoError(t, err)
	m, err := s.trials[0].simulate(t.Context(), 1)
	require.NoError(t, err)
	return s, m
}

func TestTheMeanWaitOfTSIsHalfAnInterval(t *testing.T) {
	_, m := measure(t, "ts", "network: {radio: ideal, report: {interval: 20s}}")
	require.InEpsilon(t, 10_000, mean(m.reads), 0.03)
}

func TestLRUMatchesTheCheApproximation(t *testing.T) {
	for _, size := range []int{10, 50} {
		s, m := measure(t, "vs", fmt.Sprintf(
			"network: {radio: ideal}, terminals: 4, cache_size: %d, workload: {items: 200, item_size: 8, read_every: 1s, write_every: 0s, duration: 1h}", size))
		// Che: an item is in the cache if it was read within the time in which size different items are.
		weights := s.Workload.Weights(workload.Zipf)
		var held, want float64
		for time := 0.0; held < float64(size); time += 0.05 {
			held, want = 0, 0
			for _, p := range weights {
				held = held + 1 - math.Exp(-p*time)
				want += p * (1 - math.Exp(-p*time))
			}
		}
		got, _ := m.HitRatios()
		require.InDelta(t, want, got, 0.015)
	}
}

func TestSavingsMatchThePapersFormulas(t *testing.T) {
	const terminals, rate, interval, size, seconds = 20, 0.1, 0.1, 8000, 0.75 * 1200 // λt = 0.01
	const text = "network: {radio: ideal}, cache_size: 20, workload: {items: 200, item_size: 8000, write_every: 0s, duration: 20m}"
	_, without := measure(t, "none", text)
	_, with := measure(t, "vs-paper", text)
	h1, h2 := with.HitRatios()
	requests := terminals * (1 - math.Exp(-rate*interval))
	bw1 := requests * h1 * size
	bw2 := bw1 + requests*(1-h1)*h2*size
	saved := func(of func(counters) uint64) float64 {
		return (float64(of(without.after)-of(without.before)) - float64(of(with.after)-of(with.before))) * interval / seconds
	}
	require.InEpsilon(t, bw1, saved(func(c counters) uint64 { return c.RadioDown }), 0.10, "headers add 5%")
	require.InEpsilon(t, bw2, size*saved(func(c counters) uint64 { return c.DatabaseReads }), 0.05)
}

func TestRepeatsDoNotChokeABusyCell(t *testing.T) {
	for _, scheme := range []string{"ts", "none"} {
		_, m := measure(t, scheme, "network: {radio: gprs, cells: [{}]}, terminals: 32, workload: {items: 200, item_size: 1024, duration: 10m}")
		require.Zero(t, m.FailedReads, scheme)
		require.InEpsilon(t, m.DBReads, m.after.DatabaseReads-m.before.DatabaseReads, 0.05, scheme)
	}
}

func TestEverySchemeGetsTheSameOperationsAndTheFilesAreWritten(t *testing.T) {
	s, err := Parse("test.yaml", `{title: "<b>", warm_up: 0, seeds: 2, terminals: 3, workload: {duration: 5m, asleep: 1m, move_every: 1m}, sweep: {loss: [5%, 0]}}`)
	require.NoError(t, err)
	rows, err := s.Run(t.Context(), func() {})
	require.NoError(t, err)
	require.Len(t, rows, 2*9)
	for _, r := range rows {
		assert.Equal(t, rows[0].Estimates[0], r.Estimates[0], r.Scheme)
		assert.Equal(t, r.Scheme == "none", r.Estimates[1].Value == 0, r.Scheme)
	}
	dir := t.TempDir()
	require.NoError(t, s.Write(dir, rows))
	for file, want := range map[string]string{"results.csv": "\nvs,loss,0.05,", "report.html": "<h1>&lt;b&gt;</h1>", "loss-hit_ratio.svg": "Share lost on the radio"} {
		content, err := os.ReadFile(filepath.Join(dir, file))
		require.NoError(t, err)
		require.Contains(t, string(content), want)
	}
}

func TestAFigureWithoutSamplesIsEmpty(t *testing.T) {
	s, err := Parse("test.yaml", "{schemes: vs, seeds: 2, terminals: 1, workload: {duration: 2m, write_every: 0s}, sweep: {loss: [0, 1]}}")
	require.NoError(t, err)
	rows, err := s.Run(t.Context(), func() {})
	require.NoError(t, err)
	require.Equal(t, "-", rows[1].Estimates[3].String(), Metrics[3].Name)
	require.NoError(t, s.Write(t.TempDir(), rows))
}

func TestMistakesInAStudyNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"seeds: 2\nschemes: [vs, tss]":                        `x.yaml:2: schemes: unknown scheme "tss": the nearest is "ts"`,
		"seeds: 2\nsweep:\n  loss: [0]\n  cachesize: [1]":     `x.yaml:4: sweep: unknown parameter "cachesize"`,
		"network:\n  cells:\n    - {}\n    - {sgsn: 7}":       "x.yaml:4: cells: cell 2 names SGSN 7",
		"network:\n  lease: 1s\n  scheme: tss":                "x.yaml:3: scheme: unknown scheme",
		"network: {cells: [{radio: gprs}]}\nsweep: {loss: 0}": "x.yaml:2: sweep: loss is that of the network's radio",
	} {
		_, err := Parse("x.yaml", text)
		require.ErrorContains(t, err, want)
	}
	s, err := Parse("x.yaml", "{}")
	require.NoError(t, err)
	require.Len(t, s.Variants, len(config.Schemes))
}

func TestTheConfidenceInterval(t *testing.T) {
	var seeds [][]float64
	for _, v := range []float64{1, 2, 3, 4, 5} {
		seeds = append(seeds, slices.Repeat([]float64{v}, len(Metrics)))
	}
	e := estimate(seeds)
	require.InDelta(t, 15, e[0].Value, 1e-9, "a total")
	require.InDelta(t, 3, e[1].Value, 1e-9)
	require.InDelta(t, 1.963, e[1].Margin, 1e-3) // 2.776 times 1.581 over the root of 5
}

func TestACSVIsTheWorkload(t *testing.T) {
	path := testkit.File(t, "ops.csv", "\ufeffMy trace\r\nTime (s);Terminal;Op;ID\r\n1,5;1;read;7\r\n3;1;READ;7\r\n5;;write;7\r\n8;1;read;7\r\n9;2;read;7\r\n")
	_, m := measure(t, "vs", "warm_up: 0, workload: {csv: '"+path+"'}")
	require.Equal(t, history.Tally{Reads: 4, MTHits: 1, VSHits: 2, DBReads: 1, Writes: 1}, m.Tally)
}

func TestTheShippedStudiesLoad(t *testing.T) {
	testkit.Each(t, "../studies/*.yaml", func(t *testing.T, path string) {
		s, err := Load(path)
		require.NoError(t, err)
		require.Greater(t, len(s.trials)/len(s.Variants), 4)
	})
}

func FuzzStudy(f *testing.F) {
	f.Add(Default)
	f.Add(string(testkit.Contents(f, testkit.Root("studies", "taxonomy.yaml"))))
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse("x.yaml", text); err == nil {
			require.Positive(t, s.Runs())
		} else {
			require.True(t, strings.HasPrefix(err.Error(), "x.yaml"))
		}
	})
}
