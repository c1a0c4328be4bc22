package gsm

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestQoSIsAClassOrRatesOrBoth(t *testing.T) {
	for text, want := range map[string]QoS{
		"Interactive 64/128": {Interactive, 64, 128},
		"background":         {Class: Background},
		" 8 / 8640 ":         {Up: 8, Down: MaxRate},
	} {
		var q QoS
		require.NoError(t, q.UnmarshalText([]byte(text)))
		require.Equal(t, want, q)
	}
	for _, text := range []string{"fast", "64", "1/8641", "64/128 interactive", "-1/2"} {
		require.ErrorContains(t, new(QoS).UnmarshalText([]byte(text)), "need a class", text)
	}
}

func FuzzQoS(f *testing.F) {
	f.Add("streaming 32/384")
	f.Fuzz(func(t *testing.T, text string) {
		var first, second QoS
		if first.UnmarshalText([]byte(text)) == nil {
			require.NoError(t, second.UnmarshalText([]byte(first.String())))
			require.Equal(t, first, second)
		}
	})
}
