package front

import (
	"bytes"
	"io"
	"maps"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var conversations = map[string]string{
	"*2\n$3\nGeT\n$2\nmt\n":          "$4\nrain\n",
	"GET absent\n":                   "$-1\n",
	"MGET mt absent\n":               "*2\n$4\nrain\n$-1\n",
	"EXISTS mt absent mt\n":          ":2\n",
	"GET unsure\n":                   "-ERR ",
	"MGET mt unsure\n":               "-ERR ",
	"EXISTS unsure\n":                "-ERR ",
	"SET a b\n":                      "-READONLY a terminal only reads",
	"GET\n":                          "-ERR wrong number of arguments for 'get' command\n",
	"*1\n$4\na\nb\n":                 `-ERR unknown command "a\r\nb": a terminal has GET`,
	"EXISTS unsure \xff\n":           "-ERR key",
	"PING\nSELECT 0\nSELECT 1\n":     "+PONG\n+OK\n-ERR DB index is out of range\n",
	"HELLO 4\n":                      "-NOPROTO",
	"HELLO 3\n":                      "%6\n$6\nserver\n",
	"CLIENT TRACKING on\n":           "-ERR unknown subcommand",
	"*1\n$9223372036854775807\nab\n": "-ERR ",
}

func TestATerminalAnswersAsRedisDoes(t *testing.T) {
	for request, want := range conversations {
		answer := exchange(t, open(t, TerminalRESP), request+"QUIT\n")
		assert.True(t, strings.HasPrefix(answer, want), "%q gets %q", request, answer)
	}
	assert.True(t, strings.HasSuffix(exchange(t, open(t, TerminalRESP), "HELLO 3\nGET absent\nQUIT\n"), "\n_\n+OK\n"))
}

func TestAWebPageCannotSendCommands(t *testing.T) {
	require.Empty(t, exchange(t, open(t, TerminalRESP), "POST / HTTP/1.1\nHost: localhost\n\nGET mt\n"))
}

func TestRequestsAndRepliesAreBounded(t *testing.T) {
	require.Contains(t, exchange(t, open(t, TerminalRESP), "*2\n$3\nGET\n"), "timeout")
	require.Contains(t, exchange(t, open(t, TerminalRESP), "MGET"+strings.Repeat(" large", 65)+"\nQUIT\n"), "the values have over")
	c := &client{conn: recorded{Reader: strings.NewReader("*1\r\n$99999999\r\n" + strings.Repeat("x", 2*maxCommand))}, ctx: t.Context()}
	c.serve(nil)
	require.Equal(t, maxCommand+1, c.pending)
}

func TestConnectionsAreBounded(t *testing.T) {
	address := open(t, TerminalRESP)
	var seated net.Conn
	for range 2 {
		seated = dial(t, address, "PING\n")
		_, err := seated.Read(make([]byte, 16))
		require.NoError(t, err)
	}
	require.Equal(t, "-ERR max number of clients reached\n", exchange(t, address, ""))
	require.NoError(t, seated.Close())
	require.Eventually(t, func() bool { return exchange(t, address, "QUIT\n") == "+OK\n" }, time.Minute, time.Millisecond)
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct{ pattern, matches, not string }{
		{"lines/*", "lines/4/\n", "line/4"},
		{"m?t?o", "météo", "mto"},
		{"[a-c].", "b.", "bb"},
		{"[^a]", "b", "a"},
		{`\*(`, "*(", "a("},
		{"[", "[", ""},
	} {
		match, err := compileGlob(c.pattern)
		require.NoError(t, err)
		assert.True(t, match(c.matches), c.pattern)
		assert.False(t, match(c.not), c.pattern)
	}
}

// recorded is a connection on which everything has come already. It discards what is written.
type recorded struct {
	net.Conn
	io.Reader
}

func (r recorded) Read(b []byte) (int, error)     { return r.Reader.Read(b) }
func (recorded) Write(b []byte) (int, error)      { return len(b), nil }
func (recorded) Close() error                     { return nil }
func (recorded) SetReadDeadline(time.Time) error  { return nil }
func (recorded) SetWriteDeadline(time.Time) error { return nil }

func FuzzRESP(f *testing.F) {
	for request := range conversations {
		f.Add([]byte(strings.ReplaceAll(request, "\n", "\r\n")))
	}
	f.Add([]byte("SCAN 0 MATCH a[b-c]* COUNT 5 TYPE string\r\n"))
	commands := greetings()
	maps.Copy(commands, Reader(readSample).commands())
	commands["scan"] = command{1, 7, func(_ *client, args [][]byte) { _, _ = parseScan(args) }}
	f.Fuzz(func(t *testing.T, input []byte) {
		c := &client{conn: recorded{Reader: bytes.NewReader(input)}, ctx: t.Context()}
		c.serve(commands)
		require.Empty(t, c.out, "every reply is sent")
	})
}
