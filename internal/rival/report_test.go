package rival

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/plmn/plmn/scheme"
)

// example has the last updates of items 1 to 16 in the paper of Wu and others.
func example() times {
	all := times{}
	for i, t := range []uint64{30, 22, 16, 12, 28, 24, 32, 42, 8, 26, 20, 36, 14, 10, 18, 34} {
		all[uint32(i+1)] = t
	}
	return all
}

func received(t require.TestingT, r *report) *report {
	r, err := decodeReport(r.bytes())
	require.NoError(t, err)
	return r
}

func kept(r *report, since uint64, ids ...scheme.ID) (list []scheme.ID) {
	for _, id := range ids {
		if r.vouches(id, since) {
			list = append(list, id)
		}
	}
	return list
}

func TestBothReadingsOfTheDRCIExample(t *testing.T) {
	s := Settings{Interval: 4 * time.Millisecond, Window: 3, GroupWindow: 6, GroupSize: 4}
	r := received(t, s.dual(example(), 44))
	require.Equal(t, times{7: 32, 8: 42, 12: 36, 16: 34}, r.objects.times)
	require.Equal(t, times{1: 30, 2: 28, 3: 26, 4: 18}, grouped(example(), r.objects.times, 4))
	require.Equal(t, times{1: 30, 2: 28, 3: 26}, r.groups.times, "18 lies before T-WL, and need not be sent")
	require.Equal(t, []scheme.ID{5, 9, 13, 15}, kept(r, 28, 1, 3, 5, 8, 9, 13, 15))

	s.Window = 2
	r = received(t, s.dual(example(), 44))
	require.Equal(t, times{8: 42, 12: 36}, r.objects.times)
	require.Equal(t, times{1: 30, 2: 32, 3: 26, 4: 34}, r.groups.times)
	require.Equal(t, []scheme.ID{9}, kept(r, 28, 1, 3, 5, 8, 9, 13, 15))
	require.Empty(t, kept(r, 19, 4, 9, 14), "away for more than WL")
}

func TestTheBitSequencesExample(t *testing.T) {
	r := received(t, (&Settings{Items: 16}).bits(example(), 44))
	b := r.sequences
	require.Equal(t, []scheme.ID{1, 5, 6, 7, 8, 10, 12, 16}, b.levels[0].marked)
	require.Equal(t, "[00011011] [01100000] [10000000]", fmt.Sprintf("%08b %08b %08b", b.sequence(1), b.sequence(2), b.sequence(3)))
	require.Equal(t, []scheme.ID{7, 16}, kept(r, 37, 7, 8, 12, 16))
	require.Len(t, kept(r, 42, 7, 8, 12, 16), 4)
	require.Empty(t, kept(r, 23, 9, 14))
}

func TestNoReportKeepsAChangedItem(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	require.NoError(t, flag.Set("rapid.checks", "2000"))
	vouched := 0
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.IntRange(1, 6)
		s := Settings{
			Interval: time.Duration(small.Draw(t, "L")) * time.Millisecond, Window: small.Draw(t, "w"), GroupWindow: small.Draw(t, "W"),
			GroupSize: small.Draw(t, "group"), Size: small.Draw(t, "size"), Items: rapid.IntRange(1, 40).Draw(t, "N"),
			Record: rapid.SampledFrom([]string{"id", "list", "group"}).Draw(t, "record"), Bound: rapid.SampledFrom([]string{"history", "size"}).Draw(t, "bound"),
		}
		const now = 20 // so that there are many ties
		all := times(rapid.MapOf(rapid.Uint32Range(0, 42), rapid.Uint64Range(1, now)).Draw(t, "updates"))
		for _, r := range []*report{s.taxonomy(all, now), s.dual(all, now), s.bits(all, now)} {
			r = received(t, r)
			for id := range uint32(43) {
				for since := range uint64(now) {
					if !r.vouches(id, since) {
						continue
					}
					vouched++
					if all[id] > since {
						t.Fatalf("%+v keeps item %d of time %d, which changed at %d", r, id, since, all[id])
					}
				}
			}
		}
	})
	require.Positive(t, vouched)
}

func FuzzMessages(f *testing.F) {
	s := Defaults()
	s.Record = "list"
	for _, r := range []*report{s.taxonomy(example(), 44), s.dual(example(), 200_000), s.bits(example(), 44), {values: []scheme.Item{{Value: []byte("x")}}}} {
		f.Add(r.bytes())
	}
	f.Add((&message{flags: timed | named | valued, ids: []scheme.ID{1, 2}, value: []byte("x")}).bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		if r, err := decodeReport(b); err == nil {
			require.Equal(t, r.vouches(1, 0), received(t, r).vouches(1, 0))
		}
		if m, err := decode(b); err == nil {
			again, err := decode(m.bytes())
			require.NoError(t, err)
			require.Equal(t, m, again)
		}
	})
}
