package history

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// isStale is the definition.
func isStale(read Op, ops []Op) bool {
	return read.Kind == Read && read.Error == "" && slices.ContainsFunc(ops, func(op Op) bool {
		counts := op.Error == "" && (op.Kind == Write || !op.Direct)
		return counts && op.ID == read.ID && op.End < read.Start && op.Rank > read.Rank
	})
}

func TestStaleAgreesWithItsDefinitionInAnyOrder(t *testing.T) {
	found := 0
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		ops := make([]Op, r.IntN(30))
		for i := range ops {
			start := time.Duration(r.IntN(20))
			ops[i] = Op{
				Kind: []Kind{Read, Read, Write}[r.IntN(3)], ID: r.Uint32N(2), Start: start, End: start + time.Duration(r.IntN(5)),
				Rank: r.Uint64N(5), Direct: r.IntN(8) == 0, Error: []string{"", "", "", "failed"}[r.IntN(4)],
			}
		}
		want := slices.DeleteFunc(slices.Clone(ops), func(op Op) bool { return !isStale(op, ops) })
		require.ElementsMatch(t, want, Stale(ops), "seed %d", seed)
		found += len(want)
	}
	require.Positive(t, found)
}
