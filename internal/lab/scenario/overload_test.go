package scenario

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/testkit"
)

func failedShare(r *Result) float64 { return float64(r.FailedReads) / float64(r.Reads) }

// `go test ./internal/lab/scenario -run FullCell -v` prints the figures of docs/schemes.md.
func TestAFullCellKeepsServing(t *testing.T) {
	for _, c := range []struct {
		file, scheme string
		most         float64
	}{
		{"onecell64", "vs", 0.02},
		{"onecell64", "as", 0.02},
		{"onecell64", "ts", 0.05},
		{"onecell64", "none", 0.10},
		{"crowd256", "vs", 0.01},
		{"loss5", "vs", 0.001},
	} {
		t.Run(c.file+"/"+c.scheme, func(t *testing.T) {
			plan := load(t, testkit.Data("overload/"+c.file+".yaml"))
			result := simulation{seed: 1, scheme: c.scheme}.pass(t, plan)
			t.Logf("%d of %d reads failed", result.FailedReads, result.Reads)
			require.LessOrEqual(t, failedShare(result), c.most)
			require.Zero(t, result.StaleReads)
		})
	}
}

func TestAFullCellAtTwiceItsLoadStaysUseful(t *testing.T) {
	result := simulation{seed: 1}.pass(t, parse(t, `
network: {radio: gprs, sgsns: [127.0.1.1], cells: [{sgsn: 1}]}
terminals: [{name: t, count: 128, cache_size: 50}]
steps: [t attach, workload: {duration: 10m, items: 200, item_size: 1024}]`))
	served := 0
	for _, op := range result.History {
		if op.Kind == history.Read && op.Error == "" && op.Start > 5*time.Minute {
			served++
		}
	}
	const capacity = 300 * 6700 / 1150 // how many answers fit into five minutes of the cell's bytes
	t.Logf("%d of %d reads failed; %d were served in the second half", result.FailedReads, result.Reads, served)
	require.Greater(t, served, capacity*9/10)
}

func TestALateAnswerFillsTheCache(t *testing.T) {
	simulation{}.pass(t, parse(t, `
items: {1: one}
terminals: [a]
steps:
  - a attach
  - fault: {between: a, delay: 3s}
  - {do: a get 1, expect: {error: no answer}}
  - {do: heal, after: 5s}
  - {do: a get 1, expect: {value: one, source: mt}}`))
}

func TestALostSecondDuringAnAttachOrAMoveCostsNoRead(t *testing.T) {
	simulation{}.pass(t, load(t, testkit.Data("overload/lost-attach.yaml")))
	for _, steps := range []string{"{do: a attach, background: true}", "a attach, {do: a move 3, background: true}"} {
		for begins := time.Duration(0); begins < 2*time.Second; begins += 50 * time.Millisecond {
			simulation{}.pass(t, parse(t, `
network: {radio: gprs}
items: {7: rain}
terminals: [a]
steps: [%s, {after: %v, fault: {between: a, loss: 1}}, {after: 1s, do: heal}, {do: a get 7, expect: {value: rain, within: 8s}}]`, steps, begins))
		}
	}
}

func TestATerminalThatNobodyReadsKeepsToTheStandardsTimers(t *testing.T) {
	simulation{}.pass(t, parse(t, `
network: {radio: gprs}
terminals: [a]
steps:
  - {do: a attach, background: true}
  - {after: 700ms, fault: {between: a, loss: 1}}
  - {after: 1s, do: heal}
  - {after: 1m, do: a count attach / accepted, expect: 1}
  - {do: a count attach / begun again, expect: 0}`))
}

func TestASlowNetworkStillLetsAReaderAttach(t *testing.T) {
	for seed := range uint64(10) {
		simulation{seed: seed}.pass(t, parse(t, `
items: {1: one}
terminals: [a]
steps:
  - a attach
  - a detach
  - fault: {between: a, delay: 400ms}
  - {do: a attach, background: true}
  - {do: a get 1, after: 1s, expect: {error: maybe}}
  - {do: a get 1, after: 10s, expect: one}`))
	}
}

func TestAReadJustAfterAnOutageSucceeds(t *testing.T) {
	for _, name := range []string{"vs", "vs-paper", "as", "none"} {
		for pause := time.Duration(0); pause < 20*time.Second; pause += 700 * time.Millisecond {
			for _, id := range []int{1, 2} { // the item that failed, and another
				simulation{scheme: name}.pass(t, parse(t, `
items: {1: one, 2: one}
terminals: [a]
steps:
  - a attach
  - fault: {between: a, loss: 1}
  - {do: a get 1, expect: {error: no answer}}
  - {do: heal, after: %v}
  - {do: a get %d, expect: one}`, pause, id))
			}
		}
	}
}

func TestLossIsNotTakenForAFullCell(t *testing.T) {
	result := simulation{seed: 1}.pass(t, parse(t, `
network: {radio: gprs}
terminals: [{name: t, count: 5}]
steps: [t attach, fault: {between: t, loss: 10%%}, workload: {duration: 10m, items: 100, item_size: 4000}]`))
	require.Less(t, failedShare(result), 0.01)
}

func TestDistanceIsNotTakenForAFullCell(t *testing.T) {
	for delay, reads := range map[string]string{"500ms": "read_every: 300ms", "1300ms": "read_every: 2s"} {
		result := simulation{seed: 1}.pass(t, parse(t, `
terminals: [a]
items: {1: a, 2: b, 3: c, 4: d}
steps: [a attach, a get 1, fault: {between: a, delay: %s}, a get 2, a get 3, a get 4, workload: {duration: 1m, items: 1000, %s}]`, delay, reads))
		require.Zero(t, result.FailedReads, delay)
	}
}

func TestASlowCoreIsNotTakenForALostRequest(t *testing.T) {
	simulation{}.pass(t, parse(t, `
items: {1: one, 2: two}
terminals: [a]
steps:
  - fault: {between: hlr, delay: 400ms}
  - {do: a attach, background: true}
  - a get 1
  - fault: {between: sgsn1, and: sgsn2, delay: 300ms}
  - {do: a move 3, background: true}
  - {do: a get 2, expect: {error: maybe}}
  - {do: a address, expect: 10.45.0.2, after: 10s}`))
}

func TestAPauseOfTheServerCostsNoLaterRead(t *testing.T) {
	for pause := 1; pause < 25; pause++ {
		simulation{}.pass(t, parse(t, `
items: {1: one, 2: two, 3: three}
terminals: [a]
steps:
  - a attach
  - a get 1
  - vs pause
  - {do: a get 2, background: true, expect: {error: maybe}}
  - {do: vs resume, after: %ds}
  - {do: a get 3, after: 100ms}`, pause))
	}
}
