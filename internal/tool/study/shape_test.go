package study

import (
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"

	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/rival"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/scheme"
)

func parse(t *testing.T, text string) *Study {
	t.Helper()
	s, err := Parse("x.yaml", text)
	require.NoError(t, err)
	return s
}

// written runs a small study into a folder.
func written(t *testing.T, dir, text string) []Row {
	t.Helper()
	s := parse(t, "{seeds: 2, terminals: 2, workload: {duration: 2m, items: 5, write_every: 2s}, "+text+"}")
	rows, err := s.Run(t.Context(), func() {})
	require.NoError(t, err)
	require.NoError(t, s.Write(dir, rows))
	return rows
}

func TestAnyKeyCanBeSweptAndLeavesTheOtherPointsAlone(t *testing.T) {
	s := parse(t, `
schemes: vs
workload: {access: hotcold}
sweep: {Radio.Slots: [2, 1], hot-share: [50%], cells.2.radio: [rlc], energy.byte_sent: [1], ciphering: [gea3], network.apns.1.mtu: [1400]}`)
	settings := map[string]*Setting{}
	for _, trial := range s.trials {
		settings[trial.swept.name+" "+trial.swept.value()] = trial.setting
	}
	require.Equal(t, 1, settings["Radio.Slots 1"].Network.Radio.Slots)
	require.InDelta(t, 0.5, settings["hot-share 0.5"].Workload.HotShare, 0)
	require.Equal(t, bss.RLC, settings["cells.2.radio rlc"].Network.RadioOf(2).Link)
	require.InDelta(t, 1, settings["energy.byte_sent 1"].Energy.Sent, 0)
	require.Len(t, settings["ciphering gea3"].Network.Ciphering, 1)
	require.EqualValues(t, 1400, settings["network.apns.1.mtu 1400"].Network.APNs[0].MTU)

	require.Equal(t, bss.Model, settings["Radio.Slots 2"].Network.RadioOf(2).Link)
	require.Zero(t, s.Network.APNs[0].MTU)
}

func TestTwoSweepsAreCrossedAndAVariantHasItsWay(t *testing.T) {
	s := parse(t, `
schemes: [vs, {name: fixed, scheme: vs, set: {radio: {loss: 50%}, lease: 1s}}]
sweep: {loss: [0, 5%], radio: [gprs, rlc], terminals: [3]}
cross: [loss, radio]`)
	var got []string
	for _, trial := range s.trials {
		r := trial.setting.Network.Radio
		got = append(got, trial.name+" "+string(r.Link)+" "+plainNumber(r.Loss)+" "+trial.scheme.Lease.String())
	}
	require.Equal(t, []string{
		"vs  0 10s", "fixed  0.5 1s", "vs  0.05 10s", "fixed  0.5 1s",
		"vs rlc 0 10s", "fixed rlc 0.5 1s", "vs rlc 0.05 10s", "fixed rlc 0.5 1s",
		"vs  0 10s", "fixed  0.5 1s",
	}, got)
}

func TestATunableGetsItsDefaultsTheSweepAndTheVariant(t *testing.T) {
	var made []string
	own := Own{Tunables: []Tunable{{
		Name: "own", Parameters: map[string]string{"a": "1", "b": "2"},
		New: func(p map[string]string) (scheme.Scheme, error) {
			made = append(made, p["a"]+p["b"])
			if p["a"] == "bad" {
				return scheme.Scheme{}, errors.New("a is bad")
			}
			return rival.None(), nil
		},
	}}}
	_, err := own.Parse("x.yaml", "{schemes: [own, as, {name: other, scheme: own, set: {own.b: 9}}], sweep: {own.a: [4, 3]}}")
	require.NoError(t, err)
	require.Equal(t, []string{"32", "39", "42", "49"}, made)
	_, err = own.Parse("x.yaml", "sweep: {own.a: bad}")
	require.ErrorContains(t, err, "own: a is bad")
	_, err = own.Parse("x.yaml", "sweep: {own.c: 1}")
	require.ErrorContains(t, err, `unknown parameter of own "c"`)
}

func TestMistakesInShapingAStudy(t *testing.T) {
	for text, want := range map[string]string{
		"sweep: {radio.slot: 1}":                                              `x.yaml:1: sweep: network.radio.slot: unknown key "slot": the nearest is "slots"`,
		"seeds: 2\nsweep:\n  lease: [1s, 1ms]":                                "x.yaml:3: sweep: network.lease: 1ms is out of range",
		"sweep: {hot_share: 0.5}":                                             "hot_share needs hotcold access",
		"{sweep: {skew: 1}, schemes: [{scheme: vs, set: {access: uniform}}]}": "skew needs zipf access",
		"schemes: [{scheme: vs, set: {access: uniform, skew: 1}}]":            "vs: skew needs zipf access",
		"{sweep: {loss: 0, radio.loss: 0}, cross: [loss, radio.loss]}":        "loss and radio.loss are the same key",
		"sweep: {radio.burst: 1s}":                                            "needs `link: rlc`",
		"sweep: {cells.9.rac: 1}":                                             "need the number of one of the list's 4 members",
		"sweep: {lease.x: 1}":                                                 `a single value has no key "x"`,
		"sweep: {scheme: as}":                                                 "names its schemes under `schemes`",
		"sweep: {report: 1}":                                                  "need keys with values",
		"sweep: {loss: 0}\ncross: [loss]":                                     "x.yaml:2: cross: need two of the parameters",
		"sweep: {loss: 0, lease: 1s}\ncross: [loss, leese]":                   `the nearest is "lease"`,
		"schemes: [vs, {scheme: vs, set: {lease: 1s}}]":                       "named twice",
		"schemes: [{name: x, set: {lease: 1s}}]":                              `unknown scheme "x"`,
		"schemes: [{scheme: vs, set: {lease: [1s, 2s]}}]":                     "takes single values",
		"schemes:\n  - vs\n  - {scheme: report, set: {report: {record: group, content: propagation}}}": "x.yaml:3: schemes: report: network.report.record: a group",
	} {
		_, err := Parse("x.yaml", text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestEachSeedHasARowAndAUsersTextStaysText(t *testing.T) {
	dir := t.TempDir()
	rows := written(t, dir, `schemes: [{name: "=1+<i>", scheme: none}], sweep: {loss: [0], radio: [gprs]}, cross: [loss, radio]`)
	records, err := csv.NewReader(strings.NewReader(string(testkit.Contents(t, filepath.Join(dir, "seeds.csv"))))).ReadAll()
	require.NoError(t, err)
	require.Len(t, records, 3)
	require.Equal(t, []string{"'=1+<i>", "loss", "0", "radio", "gprs", "2"}, records[2][:6])
	first, _ := strconv.ParseFloat(records[1][6], 64)
	second, _ := strconv.ParseFloat(records[2][6], 64)
	require.InDelta(t, rows[0].Estimates[0].Value, first+second, 0)
	for _, file := range []string{"report.html", "loss-radio-gprs-hit_ratio.svg"} {
		require.Contains(t, string(testkit.Contents(t, filepath.Join(dir, file))), "&lt;i&gt;")
	}
}

func TestAUsedFolderKeepsNoOldPlotAndAllElse(t *testing.T) {
	dir := t.TempDir()
	written(t, dir, "schemes: none, sweep: {loss: [0]}")
	for _, name := range []string{"mine-hit_ratio.svg", "notes.txt"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("<svg/>"), 0o600))
	}
	written(t, dir, "schemes: none")
	plots, _ := filepath.Glob(filepath.Join(dir, "*hit_ratio.svg"))
	require.Len(t, plots, 3, "two of this study, and the user's")
	require.NoFileExists(t, filepath.Join(dir, "loss-stale_reads.svg"))
	require.FileExists(t, filepath.Join(dir, "notes.txt"))
}

func TestSchemesAreRankedOverAllPoints(t *testing.T) {
	require.Equal(t, []int{3, 1, 4, 1}, places([]float64{5, 2, math.NaN(), 2}))
	s := parse(t, "{schemes: [ts, none, {name: fast, scheme: ts, set: {interval: 1s}}], seeds: 2, terminals: 2, workload: {duration: 5m}, sweep: {loss: [0, 1%]}}")
	rows, err := s.Run(t.Context(), func() {})
	require.NoError(t, err)
	standings := s.standings(rows)
	for i, want := range []int{3, 1, 2} {
		require.Equal(t, want, standings[i].Ranks[0].Place, "the delay of %s", standings[i].Name)
	}
	require.Contains(t, standings[1].About, "No cache")
	require.Equal(t, "The scheme ts, with interval: 1s", standings[2].About)
}

func TestNumbersAreDrawnToScale(t *testing.T) {
	positions := func(texts ...string) (list []float64) {
		var values []choice
		for _, text := range texts {
			values = append(values, choice{text: text})
		}
		axis := &plot.New().X
		xs := scaleX(axis, values)
		for _, x := range xs {
			list = append(list, (axis.Norm(x)-axis.Norm(xs[0]))/(axis.Norm(xs[len(xs)-1])-axis.Norm(xs[0])))
		}
		return list
	}
	require.InDeltaSlice(t, []float64{0, 0.05, 1}, positions("0", "1%", "20%"), 1e-9)
	require.InDeltaSlice(t, []float64{0, 0.25, 1}, positions("100ms", "1s", (1000*time.Second).String()), 1e-9, "logarithmic")
	require.InDeltaSlice(t, []float64{0, 0.5, 1}, positions("ideal", "gprs", "rlc"), 1e-9)
}

func TestALogarithmicAxisFitsItsData(t *testing.T) {
	axis := &plot.New().Y
	scaleY(axis, []Estimate{{Value: 240}, {Value: math.NaN()}, {Value: 5400, Margin: math.NaN()}}, math.Inf(1))
	require.Less(t, axis.Norm(240), 0.05)
	require.Greater(t, axis.Norm(5400), 0.95)
}

func TestLinesThatRunTogetherTakeTurns(t *testing.T) {
	heights := []float64{0, 5, 1, 0.5, 9}
	together := func(a, b int) bool { return math.Abs(heights[a]-heights[b]) < 0.6 }
	require.ElementsMatch(t, [][]int{{0, 2, 3}, {1}, {4}}, groups([]int{0, 1, 2, 3, 4}, together))
	drawn := map[float64]bool{} // where in the pattern each one's dash begins
	for turn := range 3 {
		style := inTurn(draw.LineStyle{}, turn, 3)
		drawn[math.Mod(float64(3*dash-style.DashOffs), float64(3*dash))] = true
	}
	require.Len(t, drawn, 3)

	dir := t.TempDir()
	written(t, dir, "schemes: [vs, vs-paper], sweep: {lease: [5s, 10s]}")
	require.Equal(t, 2, strings.Count(string(testkit.Contents(t, filepath.Join(dir, "lease-failed_reads.svg"))), "stroke-dasharray"))
}

func TestAKeyOfACellsRadioLeavesItsOtherKeys(t *testing.T) {
	s, err := Own{}.Parse("x.yaml", "{schemes: [vs], sweep: {cells.2.radio.loss: 5%}}")
	require.NoError(t, err)
	want := s.Network.Radio
	want.Loss = 0.05
	require.NotZero(t, want.Latency)
	require.Equal(t, &want, s.trials[0].setting.Network.Cells[1].Radio)
	require.Nil(t, s.Network.Cells[1].Radio)
}

func TestAParameterMayGetItsEffectFromAnother(t *testing.T) {
	for _, text := range []string{
		"{workload: {access: uniform}, schemes: [{scheme: vs, set: {access: zipf, skew: 1.2}}]}",
		"{workload: {access: uniform}, sweep: {skew: [0.1, 2], access: [zipf, uniform]}, cross: [skew, access]}",
	} {
		_, err := Own{}.Parse("x.yaml", text)
		require.NoError(t, err, text)
	}
}
