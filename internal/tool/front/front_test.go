package front

import (
	"context"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/scheme"
)

// readSample stands for a terminal.
func readSample(_ context.Context, key string) (r mt.Reading) {
	r.Version = 2
	r.Origin = 0xabc
	switch key {
	case "mt", "vs", "db":
		r.Source = scheme.Source(key)
		r.Value = []byte("rain")
	case "index.html", "docs/index.html", "looks":
		r.Value = []byte("<html>" + key)
	case "typed.html":
		r.ContentType = "text/csv"
	case "large":
		r.Value = make([]byte, scheme.MaxSize)
	case "unsure":
		r.Err = scheme.ErrNoAnswer
	default:
		r.Err = scheme.ErrNotFound
	}
	return r
}

// open serves the sample with room for two connections, and returns the address.
func open(t *testing.T, front func(context.Context, *serve.Listener, Reader) error) string {
	t.Helper()
	l, err := serve.Listen(t.Context(), "0")
	require.NoError(t, err)
	l.MaxConnections = 2
	l.Patience = time.Second
	go func() { _ = front(t.Context(), l, readSample) }()
	return l.Addr().String()
}

func dial(t *testing.T, address, text string) net.Conn {
	t.Helper()
	c, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	require.NoError(t, c.SetDeadline(time.Now().Add(time.Minute)))
	go func() { _, _ = io.WriteString(c, strings.ReplaceAll(text, "\n", "\r\n")) }()
	return c
}

// exchange sends some lines, and returns all that comes until the server hangs up.
func exchange(t *testing.T, address, text string) string {
	t.Helper()
	answer, err := io.ReadAll(dial(t, address, text))
	require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	return strings.ReplaceAll(string(answer), "\r\n", "\n")
}
