package bss

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

func TestLossHasItsShareAndItsLength(t *testing.T) {
	const step, steps = 5 * time.Millisecond, 400_000
	for burst, wantLength := range map[time.Duration]time.Duration{0: step * 10 / 9, 200 * time.Millisecond: 200 * time.Millisecond} {
		a := antenna{env: driver.Options{}.NewEnv("", 0, nil), radio: Radio{Link: RLC, Loss: 0.1, Burst: burst}}
		terminal := new(camper)
		lost, runs, wasLost := 0, 0, false
		for i := range steps {
			a.env.Advance(node.Time(i) * node.Time(step))
			isLost := a.isLost(terminal)
			if isLost {
				lost++
			}
			if isLost && !wasLost {
				runs++
			}
			wasLost = isLost
		}
		require.InEpsilon(t, 0.1, float64(lost)/steps, 0.1)
		require.InEpsilon(t, wantLength, time.Duration(lost)*step/time.Duration(runs), 0.1)
	}
}

func TestABroadcastIsRepeatedAsTheLossAsks(t *testing.T) {
	for loss, want := range map[float64]int{0: 1, 0.005: 1, 0.01: 2, 0.05: 2, 0.1: 3, 0.2: 4, 1: 4} {
		require.Equal(t, want, Radio{Loss: loss}.copies(), loss)
	}
}
