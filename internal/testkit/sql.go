package testkit

import (
	"bytes"
	"database/sql"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the drivers that SQL opens
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite" // the driver
)

// A User is somebody else's connection to a database.
type User struct {
	tb   testing.TB
	conn *sql.Conn
}

// SQL connects to an SQLite file or to PostgreSQL.
func SQL(tb testing.TB, location string) User {
	tb.Helper()
	kind := "pgx"
	if !strings.HasPrefix(location, "postgres://") {
		kind = "sqlite"
		location += "?_pragma=busy_timeout(5000)"
	}
	db, err := sql.Open(kind, location)
	require.NoError(tb, err)
	conn, err := db.Conn(tb.Context())
	require.NoError(tb, err)
	tb.Cleanup(func() {
		_ = conn.Close()
		_ = db.Close()
	})
	return User{tb, conn}
}

// Do runs statements, which must succeed.
func (u User) Do(statements ...string) {
	u.tb.Helper()
	for _, text := range statements {
		_, err := u.conn.ExecContext(u.tb.Context(), text)
		require.NoError(u.tb, err, text)
	}
}

// A Proxy stands between PostgreSQL and its clients, and can spoil a COMMIT.
type Proxy struct {
	URL      string
	onCommit atomic.Pointer[func(forward, cut func())]
}

// NewProxy serves until the test ends. The server is one that [Postgres] has started.
func NewProxy(tb testing.TB, server string) *Proxy {
	tb.Helper()
	const socket = ".s.PGSQL.5432"
	prefix, serverDir, _ := strings.Cut(server, "host=")
	dir := filepath.Join(serverDir, "proxy")
	require.NoError(tb, os.Mkdir(dir, 0o700))
	listener, err := new(net.ListenConfig).Listen(tb.Context(), "unix", filepath.Join(dir, socket))
	require.NoError(tb, err)
	tb.Cleanup(func() { _ = listener.Close() })
	p := &Proxy{URL: prefix + "host=" + dir}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if server, err := new(net.Dialer).DialContext(tb.Context(), "unix", filepath.Join(serverDir, socket)); err == nil {
				go p.relay(client, server)
			}
		}
	}()
	return p
}

// OnCommit lets f decide when the next COMMIT goes to the server, and whether its client's connection is cut.
func (p *Proxy) OnCommit(f func(forward, cut func())) { p.onCommit.Store(&f) }

func (p *Proxy) relay(client, server net.Conn) {
	defer server.Close()
	cut := func() { _ = client.Close() }
	go func() {
		_, _ = io.Copy(client, server)
		cut()
	}()
	buffer := make([]byte, 1<<16)
	for {
		n, err := client.Read(buffer)
		if err != nil {
			return
		}
		forward := func() { _, _ = server.Write(buffer[:n]) }
		if !bytes.Contains(buffer[:n], []byte("commit\x00")) {
			forward()
		} else if spoil := p.onCommit.Swap(nil); spoil != nil {
			(*spoil)(forward, cut)
		} else {
			forward()
		}
	}
}
