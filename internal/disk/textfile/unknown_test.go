package textfile

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAChoiceIsSuggestedOnlyIfItIsNear(t *testing.T) {
	choices := []string{"--db", "--clock", "--in-flight", "Create PDP Context Request"}
	for word, want := range map[string]string{
		"--clok":                    "--clock",
		"--bd":                      "--db",
		"--flight":                  "--in-flight",
		"create pdp context requst": "Create PDP Context Request",
		"--radio":                   "",
		"--x":                       "",
	} {
		require.Equal(t, want, nearest(word, choices), word)
	}
	require.EqualError(t, Unknown("clock", "fast", []string{"real", "virtual"}), `unknown clock "fast": need one of real, virtual`)
}
