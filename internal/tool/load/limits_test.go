package load

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEachLimit(t *testing.T) {
	r := &Result{Completed: 97, Lost: 1, Refused: 2}
	r.Latency.P99 = 5
	require.NoError(t, Limits{0.01, 0.02, 5 * time.Millisecond}.Check(r))
	require.EqualError(t, Limits{0, 1, 0}.Check(r), "1% were lost: the limit is 0%")
	require.EqualError(t, Limits{1, 0.01, 0}.Check(r), "2% were refused: the limit is 1%")
	require.ErrorContains(t, Limits{1, 1, time.Millisecond}.Check(r), "is 5ms")
}
