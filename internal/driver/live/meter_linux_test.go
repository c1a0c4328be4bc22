package live

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestOffloadBeginsAndEndsWithBulkLoad(t *testing.T) {
	var m meter
	now := time.Unix(1, 0)
	for i, step := range []struct {
		after     time.Duration
		datagrams int
		bulk      bool
	}{
		{0, bulkCount - 1, false},
		{time.Millisecond, 1, true},
		{bulkWindow, 10, true},
		{bulkWindow + 1, 10, false},
		{0, bulkCount, true},
		{time.Minute, 10, false},
	} {
		now = now.Add(step.after)
		m.add(now, step.datagrams)
		require.Equal(t, step.bulk, m.bulk, i)
	}
}
