package cacheproto

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
)

func TestADatagramJoinedFromTwoIsRefused(t *testing.T) {
	a, b := Split(0, bytes.Repeat([]byte("ab"), 500))[0], Split(0, bytes.Repeat([]byte("ba"), 500))[0]
	_, err := Unseal(slices.Concat(a[:500], b[500:]))
	require.ErrorContains(t, err, "CRC")
}

// FuzzCarrier gives a carrier any two datagrams, while it is sending. Afterwards it must hold no memory.
func FuzzCarrier(f *testing.F) {
	f.Add([]byte{byte(Piece), 1, 0, 2, 9}, []byte{byte(Piece), 1, 1, 2, 9})
	f.Add([]byte{byte(More), 2, 1, 1}, []byte{byte(More), 2, 0})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		const whole = 1 << 22
		budget, env := whole, driver.Options{}.NewEnv("", 0, nil)
		c := Carrier{Env: env, Retry: time.Second, Budget: &budget, next: 1, Emit: func(b []byte) { require.LessOrEqual(t, len(b), MaxDatagram) }}
		c.Send(make([]byte, 20_000))
		_, _ = c.Receive(first, true)
		_, _ = c.Receive(second, true)
		for range 100 {
			env.Advance(env.Now().Add(time.Second))
		}
		require.Equal(t, whole, budget)
	})
}
