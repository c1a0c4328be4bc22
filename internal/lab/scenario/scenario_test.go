package scenario

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/pcap"
)

// A simulation is one run under the virtual clock.
type simulation struct {
	seed    uint64
	scheme  string
	capture *bytes.Buffer
	// fate, if not nil, decides each packet.
	fate func(n int) driver.Fate
}

func (s simulation) play(t *testing.T, plan *Scenario) (*Result, error) {
	t.Helper()
	o := driver.Options{Seed: s.seed}
	if s.capture != nil {
		w := pcap.NewWriter(s.capture)
		o.Tap = w
		defer func() { require.NoError(t, w.Flush()) }()
	}
	d, own := virtual.New(o), *plan
	d.Faults().Script(s.fate)
	if s.scheme != "" {
		own.Network.Scheme = s.scheme
	}
	r, err := own.Prepare(Options{Driver: d, Seed: s.seed, Patient: s.fate != nil})
	require.NoError(t, err)
	return r.Play(t.Context())
}

func (s simulation) pass(t *testing.T, plan *Scenario) *Result {
	t.Helper()
	result, err := s.play(t, plan)
	require.NoError(t, err)
	return result
}

func load(t *testing.T, path string) *Scenario {
	t.Helper()
	plan, err := Load(path)
	require.NoError(t, err)
	return plan
}

func parse(t *testing.T, format string, args ...any) *Scenario {
	t.Helper()
	plan, err := Parse("test.yaml", fmt.Sprintf(format, args...))
	require.NoError(t, err)
	return plan
}

func TestScenariosPass(t *testing.T) {
	for _, pattern := range []string{"procedures/*.yaml", "cache/*.yaml", "storage/*.yaml", "rules/*.yaml", "peers/*.yaml"} {
		testkit.Each(t, pattern, func(t *testing.T, path string) { simulation{seed: 1}.pass(t, load(t, path)) })
	}
}

func TestTsharkDecodesEachProcedure(t *testing.T) {
	testkit.Need(t, "tshark")
	testkit.Each(t, "procedures/*.yaml", func(t *testing.T, path string) {
		var capture bytes.Buffer
		simulation{capture: &capture}.pass(t, load(t, path))
		testkit.RequireClean(t, testkit.File(t, "run.pcap", capture.Bytes()))
	})
}

func TestProceduresSurviveTheLossOrDuplicationOfAnyPacket(t *testing.T) {
	testkit.Each(t, "procedures/*.yaml", func(t *testing.T, path string) {
		plan, packets := load(t, path), 0
		simulation{fate: func(n int) driver.Fate {
			packets = n + 1
			return driver.Fate{}
		}}.pass(t, plan)
		require.Greater(t, packets, 50)
		for victim := range packets {
			for _, harm := range []driver.Fate{{Lost: true}, {Again: time.Millisecond}} {
				_, err := simulation{fate: func(n int) driver.Fate {
					if n == victim {
						return harm
					}
					return driver.Fate{}
				}}.play(t, plan)
				assert.NoError(t, err, "packet %d of %d: %+v", victim, packets, harm)
			}
		}
	})
}

func TestOneSeedGivesOneCapture(t *testing.T) {
	plan := parse(t, `
network: {radio: {slots: 4, latency: 50ms, loss: 5%%}}
terminals: [{name: t, count: 12, cache_size: 5}]
steps:
  - t attach
  - fault: {loss: 2%%, duplicate: 2%%, reorder: 2%%}
  - {workload: {duration: 5m, items: 20, read_every: 3s, write_every: 2s, awake: 1m, asleep: 20s, move_every: 1m}, background: true}
  - {do: vs restart, after: 1m}
  - {do: ggsn restart, after: 1m}
  - {do: sgsn1 restart, after: 1m}`)
	var first, second, other bytes.Buffer
	simulation{seed: 7, capture: &first}.pass(t, plan)
	simulation{seed: 7, capture: &second}.pass(t, plan)
	simulation{seed: 8, capture: &other}.pass(t, plan)
	require.True(t, bytes.Equal(first.Bytes(), second.Bytes()))
	require.False(t, bytes.Equal(first.Bytes(), other.Bytes()))
}

func TestPingStreamLosesNothingWhileRoaming(t *testing.T) {
	for _, radio := range []string{"ideal", "gprs"} {
		for _, pinger := range []string{"a ping 10.45.0.1 56 300 50ms", "b ping a 56 300 50ms", "a ping 10.45.0.1 500 40 400ms", "b ping a 1400 40 400ms"} {
			simulation{}.pass(t, parse(t, `
network: {radio: %s}
terminals: [a, {name: b, cell: 2}]
steps:
  - all attach
  - fault: {between: [sgsn, ggsn, hlr], and: [sgsn, ggsn, hlr], delay: 30ms}
  - {do: %s, background: true}
  - {do: a move 3, after: 2s}
  - {do: a move 4, after: 1s}
  - {do: a move 1, after: 1s}
  - {do: a count attach / accepted, expect: 1}`, radio, pinger))
		}
	}
}

func TestATerminalThatTurnsBackDuringAMove(t *testing.T) {
	for after, address := range map[string]string{"200ms": "10.45.0.2", "500ms": "10.45.0.3", "1s": "10.45.0.2"} { // at 500 ms it has authenticated there
		simulation{}.pass(t, parse(t, `
network: {radio: gprs}
terminals: [a]
steps: [a attach, {do: a move 3, background: true}, {do: a move 1, after: %s}, {do: a ping 10.45.0.1, after: 2s}, {do: a address, expect: %s},
  {do: a ping 10.45.0.1, after: 1m}, {do: ggsn load, expect: 1 contexts 1 addresses}]`, after, address))
	}
}

// The second SGSN gives up on the move after the terminal has turned back. Its XID Reset comes through the cell that was left.
func TestAnAreaThatWasLeftCannotResetTheLink(t *testing.T) {
	simulation{}.pass(t, parse(t, `
terminals: [a]
steps:
  - a attach
  - a ping 10.45.0.1 56 10 10ms
  - fault: {between: sgsn1, and: sgsn2, loss: 1}
  - {do: a move 3, background: true, expect: {error: maybe}}
  - {do: a move 1, after: 1s}
  - a ping 10.45.0.1 56 10 10ms
  - {say: The first SGSN would not hear of the reset, fault: {between: a, and: bss1, loss: 1}}
  - {do: heal, after: 20s}
  - a ping 10.45.0.1
  - {do: a address, expect: 10.45.0.2}`))
}

func TestLargeItemsInASharedCell(t *testing.T) {
	for _, c := range []struct {
		terminals  int
		loss, cost float64
	}{{3, 0, 1.1}, {8, 0, 1.2}, {30, 0, 1.2}, {5, 0.05, 1.5}} {
		result := simulation{}.pass(t, parse(t, `
network: {radio: {slots: 4, latency: 150ms, loss: %v}}
terminals: [{name: t, count: %d, cell: 1}]
steps: [t attach, db fill 1 65536, t get 1]`, c.loss, c.terminals))
		require.Less(t, float64(result.RadioBytesDown)/65536/float64(c.terminals), c.cost)
	}
}

func TestTerminalsComeBackAfterAnyNodeRestarts(t *testing.T) {
	for _, victim := range []string{"hlr", "db", "vs", "ggsn", "sgsn1", "sgsn2", "bss1", "bss3"} {
		for _, down := range []string{"0s", "10m"} {
			t.Run(victim+"/"+down, func(t *testing.T) {
				simulation{}.pass(t, parse(t, `
items: {1: one}
terminals: [{name: t, count: 4}, leaver]
steps:
  - all attach
  - all get 1
  - %[1]s crash
  - leaver detach
  - {do: %[1]s start, after: %[2]s}
  - {say: The terminals do nothing but their periodic update, do: ggsn load, after: 2h, expect: 4 contexts 4 addresses}
  - t ping 10.45.0.1
  - {do: t get 1, expect: one}
  - {do: sgsn load, expect: 2 terminals 2 contexts}
  - {do: vs load, expect: 4 tunnels}
  - t detach
  - {do: sgsn load, expect: 0 terminals 0 contexts}
  - {do: ggsn load, expect: 0 contexts 0 addresses}
  - {do: vs load, expect: 0 tunnels}`, victim, down))
			})
		}
	}
}

func TestNodesStartInAnyOrder(t *testing.T) {
	nodes := []string{"hlr", "db", "vs", "ggsn", "sgsn", "bss"}
	for seed := range uint64(20) {
		var crashes, starts string
		for _, i := range driver.NewRand(seed, "order", 0).Perm(len(nodes)) {
			crashes += "\n  - " + nodes[i] + " crash"
			starts += "\n  - {do: " + nodes[i] + " start, after: 7s}"
		}
		simulation{seed: seed}.pass(t, parse(t, `
items: {1: one}
terminals: [a]
steps:%s
  - {do: a attach, background: true, expect: {error: maybe}}%s
  - {do: a get 1, after: 1m, expect: one}`, crashes, starts))
	}
}

func TestAnAbsentServerDelaysNothing(t *testing.T) {
	simulation{}.pass(t, parse(t, `
terminals: [{name: t, count: 100}]
steps: [vs crash, {do: t attach, expect: {within: 10ms}}, t ping 10.45.0.1, {do: t1 get 1, expect: {error: no answer, within: 5s}}]`))
}

func TestAFailedExpectationNamesItsStep(t *testing.T) {
	_, err := simulation{}.play(t, parse(t, "items: {1: one}\nterminals: [a]\nsteps:\n  - a attach\n  - {do: a get 1, expect: two}"))
	require.EqualError(t, err, `test.yaml:5: step 2 (a get 1): expected the value "two", got "one"`)
}

func TestMistakesNameTheirPlace(t *testing.T) {
	for text, want := range map[string]string{
		"step: []":              `x.yaml:1: unknown key "step": the nearest is "steps"`,
		"network:\n  leese: 1s": `x.yaml:2: unknown key "leese": the nearest is "lease"`,
		"network: {lease: 10}":  "need a duration with its unit",
		"terminals: [{name: a, count: 9000000000}]":                             "out of range: need 1 to 200000",
		"terminals: [a]\nsteps:\n  - a atach":                                   `x.yaml:3: unknown command "atach": the nearest is "attach"`,
		"terminals: [a]\nsteps: [a move 9]":                                     "no cell 9",
		"terminals: [a]\nsteps: ['a get \"\"']":                                 "the key is empty",
		"version: 2":                                                            "reads format 1",
		"steps:\n\t- wait 1s":                                                   "x.yaml:2: the line is indented with a tab",
		"terminals: [a]\nsteps: [workload: {duration: 8000h, read_every: 1ms}]": "the limit is 20000000",
		"terminals: [a]\nsteps: [&w {workload: {items: 1000000}}" + strings.Repeat(", *w", 200) + "]": "more than 100000000 operations and items",
	} {
		plan, err := Parse("x.yaml", text)
		if err == nil {
			_, err = plan.Prepare(Options{})
		}
		assert.ErrorContains(t, err, want)
	}
}

func FuzzScenario(f *testing.F) {
	f.Add(Demo)
	f.Add("terminals: [{name: t, count: 2}]\nsteps: [fault: {between: t, loss: 1%}, workload: {items: 3}, t1 ping t2 5 2 1s]")
	f.Fuzz(func(t *testing.T, text string) {
		plan, err := Parse("x.yaml", text)
		if err == nil {
			_, err = plan.Prepare(Options{})
		}
		if err != nil {
			require.Contains(t, err.Error(), "x.yaml")
		}
	})
}
