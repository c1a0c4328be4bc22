package yamlfile

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWhatPastingLeavesGetsItsLineAndItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"```yaml\nwords: [a]\n```":                "x.yaml:1: the line is a Markdown fence",
		"words: [a]\n```\n":                       "x.yaml:2: the line is a Markdown fence",
		"# a list\nwords:\u00a0[a]\n\ndeep: []\n": "x.yaml:2: a no-break space follows",
		"deep: []\nwords:\u00a0a":                 "x.yaml:2: a no-break space follows",
		"words:\n- a\n-\u00a0b\n":                 "x.yaml:3: a no-break space follows",
		"{deep: [], words:\u00a0a}":               "x.yaml:1: a no-break space follows",
	} {
		require.ErrorContains(t, Parse("x.yaml", text, new(lists)), want, text)
	}
	require.NoError(t, Parse("x.yaml", "words: |\n  note:\u00a0it is just text here", new(lists)))
}
