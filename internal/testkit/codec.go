package testkit

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// A Codec decodes some bytes, and encodes them again.
type Codec func(b []byte) ([]byte, error)

// FuzzCodec checks that each seed, which is in hex, encodes to its own bytes. Of any other input it checks that
// what the codec accepts encodes to something that it accepts, and that encodes the same.
func FuzzCodec(f *testing.F, codec Codec, seeds ...string) {
	f.Helper()
	for _, seed := range seeds {
		again, err := codec(Hex(seed))
		require.NoError(f, err, seed)
		require.Equal(f, Hex(seed), again)
		f.Add(Hex(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		first, err := codec(b)
		if err != nil {
			return
		}
		second, err := codec(first)
		require.NoError(t, err)
		require.Equal(t, first, second)
	})
}

// RequireErrors checks the text of the error for each input, which is in hex.
func RequireErrors(t *testing.T, codec Codec, want map[string]string) {
	t.Helper()
	for input, text := range want {
		_, err := codec(Hex(input))
		require.EqualError(t, err, text, input)
	}
}
