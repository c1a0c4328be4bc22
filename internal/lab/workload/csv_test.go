package workload

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestASpreadsheetsErrorIsNoComment(t *testing.T) {
	events, err := parseCSV("x.csv", "time,terminal,op,id\n# a comment, with a comma\n#another\n1,1,read,7\n")
	require.NoError(t, err)
	require.Len(t, events, 1)
	_, err = parseCSV("x.csv", "time,terminal,op,id\n#N/A,1,read,7\n1,1,read,7\n")
	require.ErrorContains(t, err, "x.csv:2: time")
}

func FuzzWorkloadCSV(f *testing.F) {
	f.Add("time;terminal;op;id;cell\n1,5;1;read;7\n2;;write;7\n3;2;move;;4\n")
	f.Fuzz(func(t *testing.T, text string) {
		events, err := parseCSV("x.csv", text)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "x.csv"))
			return
		}
		require.GreaterOrEqual(t, min(events[0].Terminal, int(events[0].At)), 0)
	})
}
