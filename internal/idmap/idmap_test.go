package idmap

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestItAgreesWithGosMap(t *testing.T) {
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 0))
		span, stride := 1+r.Uint32N(300), uint32(1)<<r.IntN(24)
		var got Map[int]
		want := map[uint32]int{}
		for step := range 2000 {
			id := r.Uint32N(span) * stride
			if r.IntN(2) == 0 {
				got.Put(id, step)
				want[id] = step
			} else {
				got.Delete(id)
				delete(want, id)
			}
			id = r.Uint32N(span) * stride
			value, ok := got.Get(id)
			wantValue, wantOK := want[id]
			require.True(t, value == wantValue && ok == wantOK && got.Len() == len(want), "seed %d, step %d", seed, step)
		}
		require.Equal(t, slices.Sorted(maps.Keys(want)), slices.Sorted(got.IDs()))
	}
}
