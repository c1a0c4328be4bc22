package mt

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/node"
)

func TestAQuickAnswerEndsTheRestsOnlyAfterIdleTime(t *testing.T) {
	for idle, stillRests := range map[time.Duration]bool{0: true, 2 * time.Minute: false} {
		p := pace{patience: 27 * time.Second, retry: 3 * time.Second}
		var now node.Time
		for i := range 20 {
			p.measure(now, 30*time.Second+time.Duration(i)*time.Second)
		}
		require.Greater(t, p.rest, 4*p.patience)
		p.measure(now.Add(p.rest+idle), 300*time.Millisecond)
		require.Equal(t, stillRests, p.rest > 0, idle)
	}
}
