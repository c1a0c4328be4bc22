package textfile

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for _, raw := range []string{
		"aéé\n", "\ufeffaéé\r\n", "a\xe9\xe9\r", "aé\xe9\n",
		"\xff\xfea\x00\xe9\x00\xe9\x00\n\x00", "\x00a\x00\xe9\x00\xe9\x00\n", "a\x00\x00\x00\xe9\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
	} {
		text, err := Decode([]byte(raw))
		require.NoError(t, err)
		require.Equal(t, "aéé\n", text)
	}
	_, err := Decode([]byte("PK\x03\x04"))
	require.ErrorContains(t, err, "a workbook")
}
