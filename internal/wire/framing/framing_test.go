package framing

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// In this rule a frame's first byte is its size.
var rule = Rule{Header: 1, Max: 9, Size: func(h []byte) int { return int(h[0]) }}

func frames(parts ...[]byte) (got [][]byte, err error) {
	var b Buffer
	for _, part := range parts {
		err = b.Feed(rule, part, func(frame []byte) error {
			got = append(got, slices.Clone(frame))
			return nil
		})
		if err != nil {
			break
		}
	}
	return got, err
}

func TestAFrameOfAnImpossibleSizeIsAnError(t *testing.T) {
	got, err := frames([]byte{2, 7, 1, 10})
	require.Equal(t, [][]byte{{2, 7}, {1}}, got)
	require.EqualError(t, err, "a frame of 10 bytes: need 1 to 9")
	_, err = frames([]byte{0})
	require.Error(t, err)
}

func FuzzAStreamGivesTheSameFramesWhereverItIsCut(f *testing.F) {
	f.Add([]byte{3, 1}, []byte{2, 2, 7, 4})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		whole, _ := frames(slices.Concat(first, second))
		cut, _ := frames(first, second)
		require.Equal(t, whole, cut)
	})
}
