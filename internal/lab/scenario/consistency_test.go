package scenario

import (
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/record"
)

// linearizable asks Porcupine whether each item behaved as one register. An item without an initial value is absent at first.
func linearizable(ops []history.Op, initial map[record.Key]string) bool {
	byItem := map[record.Key][]porcupine.Operation{}
	seen := map[uint32]uint64{}
	ops = withoutLag(ops)
	for _, op := range ops {
		if op.Error == "" && !op.Direct {
			seen[op.CRC] = op.Rank
		}
	}
	for _, op := range ops {
		switch {
		case op.Error == "":
		case op.Kind == history.Write && (op.Deletes || seen[op.CRC] != 0): // it may have been made, at any time since its start
			op.End = math.MaxInt64
			op.Rank = seen[op.CRC]
		default:
			continue
		}
		byItem[op.Key()] = append(byItem[op.Key()], porcupine.Operation{Input: op, Call: int64(op.Start), Return: int64(op.End)})
	}
	for key, own := range byItem {
		model := plainRegister(own)
		if value, existed := initial[key]; existed {
			model = rankedRegister(own, crc32.ChecksumIEEE([]byte(value)))
		}
		if porcupine.CheckOperationsTimeout(model, own, time.Minute) != porcupine.Ok {
			return false
		}
	}
	return true
}

// plainRegister is the model of an item that comes and goes. The CRC of no value is 0. A value that is written only once
// can be replaced only after all its reads. Saying so spares the search every order of the writes that wait meanwhile.
func plainRegister(ops []porcupine.Operation) porcupine.Model {
	type content struct {
		crc   uint32
		reads int
	}
	reads := map[uint32]int{}
	writes := map[uint32]int{0: 1} // the item is absent at first
	for _, o := range ops {
		op := o.Input.(history.Op)
		if op.Kind == history.Write {
			writes[op.CRC]++
		} else {
			reads[op.CRC]++
		}
	}
	return porcupine.Model{
		Init: func() any { return content{} },
		Step: func(state, input, _ any) (bool, any) {
			before, op := state.(content), input.(history.Op)
			if op.Kind == history.Write {
				return writes[before.crc] > 1 || before.reads == reads[before.crc], content{crc: op.CRC}
			}
			return op.CRC == before.crc, content{op.CRC, before.reads + 1}
		},
	}
}

// withoutLag leaves out the reads that caches may answer either way, since a direct write has yet to reach them all.
// [history.Stale] still judges those.
func withoutLag(ops []history.Op) []history.Op {
	direct := slices.DeleteFunc(slices.Clone(ops), func(op history.Op) bool { return op.Kind != history.Write || !op.Direct })
	return slices.DeleteFunc(slices.Clone(ops), func(op history.Op) bool {
		return op.Kind == history.Read && slices.ContainsFunc(direct, func(w history.Op) bool {
			return w.Key() == op.Key() && op.Start <= w.End && op.End >= w.Start
		})
	})
}

// rankedRegister is the model of an item that is never deleted. A write may only follow every operation on an older value. Each
// legal order has that property, and saying so spares the search the orders that fail later.
func rankedRegister(ops []porcupine.Operation, initial uint32) porcupine.Model {
	type content struct {
		crc   uint32
		steps int
	}
	older := map[uint64]int{}
	for _, a := range ops {
		rank, n := a.Input.(history.Op).Rank, 0
		for _, b := range ops {
			if b.Input.(history.Op).Rank < rank {
				n++
			}
		}
		older[rank] = n
	}
	return porcupine.Model{
		Init: func() any { return content{crc: initial} },
		Step: func(state, input, _ any) (bool, any) {
			before, op := state.(content), input.(history.Op)
			legal := op.Kind == history.Write && before.steps == older[op.Rank] || op.Kind == history.Read && op.CRC == before.crc
			return legal, content{op.CRC, before.steps + 1}
		},
	}
}

func TestTheCheckerSeesAStaleReadOfANameBehindManyWrites(t *testing.T) {
	ops := []history.Op{{Kind: history.Write, Name: "news", CRC: 1, Start: 1, End: 2}}
	for i := range 30 {
		at := time.Duration(10 + 2*i)
		ops = append(ops,
			history.Op{Kind: history.Write, Name: "news", CRC: uint32(2 + i), Start: at, End: 100},
			history.Op{Kind: history.Read, Name: "news", CRC: 1, Start: at, End: at + 1})
	}
	require.True(t, linearizable(ops, nil))
	for _, stale := range []uint32{0, 1} {
		late := history.Op{Kind: history.Read, Name: "news", CRC: stale, Start: 101, End: 102}
		require.False(t, linearizable(append(ops[:5:5], late), nil))
	}
}

func TestEachHoleIsStaleOnlyInThePaper(t *testing.T) {
	testkit.Each(t, "holes/*.yaml", func(t *testing.T, path string) {
		plan := load(t, path)
		paper := simulation{scheme: "vs-paper"}.pass(t, plan)
		ours := simulation{scheme: "vs"}.pass(t, plan)
		require.Positive(t, paper.StaleReads)
		require.False(t, linearizable(paper.History, plan.Items))
		require.Zero(t, ours.StaleReads)
		require.True(t, linearizable(ours.History, plan.Items))
	})
}

func TestFigure3HoldsUnderThePaperToo(t *testing.T) {
	simulation{scheme: "vs-paper"}.pass(t, load(t, testkit.Data("cache/figure-3.yaml")))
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
	ours := simulation{seed: 1, scheme: "vs"}.pass(t, plan)
	paper := simulation{seed: 1, scheme: "vs-paper"}.pass(t, plan)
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

	rival := simulation{seed: 1, scheme: "as"}.pass(t, plan)
	ratio = float64(ours.RadioBytesUp+ours.RadioBytesDown) / float64(rival.RadioBytesUp+rival.RadioBytesDown)
	t.Logf("radio bytes: %.3f times the %d of as", ratio, rival.RadioBytesUp+rival.RadioBytesDown)
	require.LessOrEqual(t, ratio, 1.04)
}

func TestNamesWorkUnderEveryScheme(t *testing.T) {
	plan := parse(t, `
items: {lines/4: every ten minutes}
terminals: [{name: t, count: 2}]
steps:
  - t attach
  - {do: t get lines/4, expect: every ten minutes}
  - {do: t1 get news, expect: {error: no such item}}
  - db put news strike
  - db put lines/4 no service
  - {do: t get news, expect: strike, after: 1m}
  - {do: t get lines/4, expect: no service}
  - db delete news
  - {do: t1 get news, expect: {error: no such item}, after: 1m}`)
	for _, name := range config.Schemes {
		t.Run(name, func(t *testing.T) { simulation{scheme: name}.pass(t, plan) })
	}
}
