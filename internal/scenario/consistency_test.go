package scenario

import (
	"bytes"
	"flag"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/history"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/workload"
	"github.com/plmn/plmn/scheme"
)

var (
	schedules = flag.Uint64("schedules", 200, "how many random fault schedules to play")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first schedule")
)

// linearizable asks Porcupine whether each item behaved as one register.
func linearizable(ops []history.Op, initial func(scheme.ID) []byte) bool {
	byItem, seen := map[scheme.ID][]porcupine.Operation{}, map[uint32]uint64{}
	for _, op := range ops {
		if op.Error == "" {
			seen[op.CRC] = op.Version
		}
	}
	for _, op := range ops {
		switch {
		case op.Error == "":
		case op.Kind == history.Write && seen[op.CRC] != 0: // it was made after all, at some time since its start
			op.End, op.Version = math.MaxInt64, seen[op.CRC]
		default:
			continue
		}
		byItem[op.ID] = append(byItem[op.ID], porcupine.Operation{Input: op, Call: int64(op.Start), Return: int64(op.End)})
	}
	for id, own := range byItem {
		if porcupine.CheckOperationsTimeout(register(own, crc32.ChecksumIEEE(initial(id))), own, 5*time.Second) != porcupine.Ok {
			return false
		}
	}
	return true
}

// register is the model of one item. A write may only follow every operation on an older version. Each
// legal order has that property, and saying so spares the search the orders that fail later.
func register(ops []porcupine.Operation, initial uint32) porcupine.Model {
	type content struct {
		crc   uint32
		steps int
	}
	older := map[uint64]int{}
	for _, a := range ops {
		version, n := a.Input.(history.Op).Version, 0
		for _, b := range ops {
			if b.Input.(history.Op).Version < version {
				n++
			}
		}
		older[version] = n
	}
	return porcupine.Model{
		Init: func() any { return content{crc: initial} },
		Step: func(state, input, _ any) (bool, any) {
			before, op := state.(content), input.(history.Op)
			legal := op.Kind == history.Write && before.steps == older[op.Version] || op.Kind == history.Read && op.CRC == before.crc
			return legal, content{op.CRC, before.steps + 1}
		},
	}
}

func TestEachHoleIsStaleOnlyInThePaper(t *testing.T) {
	testkit.Each(t, "holes/*.yaml", func(t *testing.T, path string) {
		plan := load(t, path)
		initial := func(id scheme.ID) []byte { return []byte(plan.Items[id]) }
		paper, ours := simulation{scheme: "vs-paper"}.pass(t, plan), simulation{scheme: "vs"}.pass(t, plan)
		require.Positive(t, paper.StaleReads)
		require.False(t, linearizable(paper.History, initial))
		require.Zero(t, ours.StaleReads)
		require.True(t, linearizable(ours.History, initial))
	})
}

func TestFigure3HoldsUnderThePaperToo(t *testing.T) {
	simulation{scheme: "vs-paper"}.pass(t, load(t, testkit.Data("cache/figure-3.yaml")))
}

// schedule returns a scenario of a minute of random faults, after which every read must succeed.
func schedule(seed uint64) (text string, itemSize int) {
	r := driver.NewRand(seed, "schedule", 0)
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	terminal := func() string { return fmt.Sprint("t", 1+r.IntN(4)) }
	node := func() string { return pick("vs", "vs", "db", "db", "ggsn", "hlr", "sgsn1", "sgsn2", "bss1", "bss3") }
	anyone := func() string { return pick(terminal(), node()) }
	itemSize = []int{16, 16, 600, 4000}[r.IntN(4)]

	var b strings.Builder
	fmt.Fprintf(&b, `network: {radio: %s, lease: %s, ready_timer: %s, max_holders: %s}
terminals: [{name: t, count: 4, cache_size: %d, disk: %s}]
steps:
  - t attach
  - background: true
    workload: {duration: 1m, items: 4, item_size: %d, read_every: 700ms, write_every: 2s, awake: 20s, asleep: %s, silent: %s, move_every: %s}
`, pick("ideal", "ideal", "gprs"), pick("500ms", "3s", "10s", "30s"), pick("2s", "44s"), pick("5", "1000"), 1+r.IntN(4), pick("yes", "no"),
		itemSize, pick("0s", "5s"), pick("yes", "no"), pick("0s", "8s"))
	step := func(at int, format string, args ...any) {
		fmt.Fprintf(&b, "  - {at: %dms, expect: {error: maybe}, background: true, %s}\n", at, fmt.Sprintf(format, args...))
	}
	for at := r.IntN(3000); at < 60_000; at += r.IntN(5000) {
		switch r.IntN(9) {
		case 0, 1:
			step(at, "fault: {between: %s, loss: %.2f, duplicate: %.2f, reorder: %.2f, jitter: %s}",
				pick("[]", anyone()), r.Float64()/3, r.Float64()/3, r.Float64()/2, pick("0s", "50ms", "3s"))
		case 2:
			step(at, "fault: {between: %s, and: %s, one_way: %s, loss: 1}", anyone(), pick("[]", node()), pick("yes", "no"))
		case 3:
			step(at, "do: heal")
		case 4:
			step(at, "do: %s drift %s", anyone(), pick("1%", "-1%"))
		case 5:
			who := anyone()
			step(at, "do: %s pause", who)
			at += r.IntN(12_000)
			step(at, "do: %s resume", who)
		case 6:
			who := terminal()
			step(at, "do: %s restart", who)
			step(at, "do: %s attach", who)
		default:
			who := node()
			step(at, "do: %s crash", who)
			at += r.IntN(2) * r.IntN(5000)
			step(at, "do: %s start", who)
		}
	}
	b.WriteString(`  - {do: heal, at: 80s}
  - {do: t regain, after: 3m, expect: {error: maybe}}
  - {do: t attach, expect: {error: maybe}}
  - {say: The first packet finds what a restart has lost, do: t ping 10.45.0.1, after: 1m, expect: {error: maybe}}
  - {do: db fill 1 16, after: 1m}
  - t get 1
  - t get 2
`)
	return b.String(), itemSize
}

func TestRandomFaultsGiveNoStaleRead(t *testing.T) {
	const lanes = 8
	for lane := range min(lanes, *schedules) {
		t.Run(fmt.Sprint(lane), func(t *testing.T) {
			t.Parallel()
			var tally history.Tally
			for seed := *firstSeed + lane; seed < *firstSeed+*schedules; seed += lanes {
				text, size := schedule(seed)
				plan := parse(t, "%s", text)
				result, err := simulation{seed: seed}.play(t, plan)
				if err != nil || !linearizable(result.History, func(id scheme.ID) []byte { return workload.Value(id, 0, size) }) {
					t.Errorf("seed %d is not linearizable, or failed: %v\n%s", seed, err, keep(t, seed, text))
				}
				for _, op := range result.History {
					tally.Add(&op)
				}
			}
			t.Logf("%+v", tally)
			require.Positive(t, tally.MTHits)
		})
	}
}

// keep saves a schedule and its capture, and returns how to play it again.
func keep(t *testing.T, seed uint64, text string) string {
	t.Helper()
	var capture bytes.Buffer
	_, _ = simulation{seed: seed, capture: &capture}.play(t, parse(t, "%s", text))
	base := filepath.Join(os.TempDir(), fmt.Sprint("plmn-schedule-", seed))
	require.NoError(t, os.WriteFile(base+".yaml", []byte(text), 0o600))
	require.NoError(t, os.WriteFile(base+".pcap", capture.Bytes(), 0o600))
	return fmt.Sprintf("capture: %[1]s.pcap\nagain: plmn run %[1]s.yaml --clock virtual --seed %d", base, seed)
}

func TestRandomFaultsBreakThePaper(t *testing.T) {
	stale := 0
	for seed := range uint64(10) {
		text, _ := schedule(seed)
		result, _ := simulation{seed: seed, scheme: "vs-paper"}.play(t, parse(t, "%s", text))
		stale += min(result.StaleReads, 1)
	}
	require.Greater(t, stale, 5)
}

func TestALongListOfIDsCrossesALossyRadio(t *testing.T) {
	const items = 700 // three messages
	var reads, writes strings.Builder
	for id := 1; id <= items; id++ {
		fmt.Fprintf(&reads, "\n  - a get %d", id)
		fmt.Fprintf(&writes, "\n  - db put %d new", id)
	}
	result := simulation{}.pass(t, parse(t, `
terminals: [{name: a, cache_size: 1000}]
steps:
  - workload: {duration: 1ms, items: %d, read_every: 0s, write_every: 0s}
  - a attach%s
  - a detach%s
  - fault: {between: a, loss: 10%%}
  - a attach%[2]s`, items, &reads, &writes))
	require.Equal(t, items, result.VSHits)
}

func TestLeasesCostAtMostATenthMoreRadio(t *testing.T) {
	plan := load(t, testkit.Data("cache-cost.yaml"))
	ours, paper := simulation{seed: 1, scheme: "vs"}.pass(t, plan), simulation{seed: 1, scheme: "vs-paper"}.pass(t, plan)
	ratio := float64(ours.RadioBytesUp+ours.RadioBytesDown) / float64(paper.RadioBytesUp+paper.RadioBytesDown)
	t.Logf("radio bytes: %.3f times the paper's", ratio)
	for _, r := range []*Result{ours, paper} {
		sums := map[history.Kind]time.Duration{}
		for _, op := range r.History {
			sums[op.Kind] += op.End - op.Start
		}
		t.Logf("%s: %d radio bytes, mean read %v, mean write %v, %d stale, %+v", r.Scheme, r.RadioBytesUp+r.RadioBytesDown,
			sums[history.Read]/time.Duration(r.Reads), sums[history.Write]/time.Duration(r.Writes), r.StaleReads, r.Tally)
	}
	require.LessOrEqual(t, ratio, 1.10)
}
