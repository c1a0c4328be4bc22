package yamlfile

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

type lists struct {
	Words []string     `yaml:"words"`
	Deep  [][][]string `yaml:"deep"`
}

func TestASmallFileCannotUnfoldWithoutLimit(t *testing.T) {
	long := "words: [&a " + strings.Repeat("x", 65_000)
	for want, text := range map[string]string{
		"x.yaml:1: the file unfolds to more than 256 MiB of text": long + strings.Repeat(", *a", 200_000) + "]",
		"x.yaml: the file unfolds to more than 4194304 values":    "words: [" + strings.Repeat("a,", 8_000_000) + "]",
		"x.yaml:1: the file unfolds to more than 4194304 values": "deep: [&b [&a [" + strings.Repeat("a,", 1000) + "]" +
			strings.Repeat(",*a", 1000) + "]" + strings.Repeat(",*b", 1000) + "]",
		"x.yaml:1: words: a list of 2000001 values: the limit is 2000000": "words: [" + strings.Repeat("a,", 2_000_001) + "]",
		"x.yaml:1: values are nested more than 100 deep":                  "deep: &a [*a]",
	} {
		require.EqualError(t, Parse("x.yaml", text, new(lists)), want)
	}

	var fits lists
	require.NoError(t, Parse("x.yaml", long+strings.Repeat(", *a", 1000)+"]", &fits))
	require.Len(t, fits.Words, 1001)
}
