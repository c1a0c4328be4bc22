package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// PostgresProgram returns the path of one of PostgreSQL's programs, which Debian keeps off the PATH.
func PostgresProgram(tb testing.TB, name string) string {
	tb.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		return found[len(found)-1]
	}
	Need(tb, name)
	return name
}

// Postgres starts a server of the test's own on a Unix socket, and returns its URL.
func Postgres(tb testing.TB) string {
	tb.Helper()
	pgCtl := PostgresProgram(tb, "pg_ctl")
	Need(tb, "env")
	dir, err := os.MkdirTemp("", "pg") // the server's user must reach it, and a socket's path must be short
	require.NoError(tb, err)
	control := []string{"env", pgCtl, "-D", dir + "/data", "--silent"}
	if os.Geteuid() == 0 { // which the server refuses
		Need(tb, "setpriv")
		Output(tb, "chown", "nobody", dir)
		control = append([]string{"setpriv", "--reuid=nobody", "--clear-groups", "--regid=65534"}, control...)
	}
	tb.Cleanup(func() {
		_ = exec.Command(control[0], append(control[1:], "stop", "-m", "immediate")...).Run() //nolint:noctx // the test's has ended
		require.NoError(tb, os.RemoveAll(dir))
	})
	Output(tb, control[0], append(control[1:], "init", "-o", "--no-sync --auth=trust --username=plmn")...)
	Output(tb, control[0], append(control[1:], "start", "-l", dir+"/log", "-o", "-c fsync=off -c listen_addresses= -k "+dir)...)
	return "postgres://plmn@/postgres?host=" + dir
}
