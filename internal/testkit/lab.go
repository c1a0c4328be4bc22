package testkit

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const insideVariable = "PLMN_TEST_NAMESPACE"

// Isolated runs a test again in a network namespace of its own, where the default addresses are
// free and TUN devices are harmless. It reports whether this is that second run; the first must then return.
func Isolated(t *testing.T) bool {
	t.Helper()
	if inside(t) {
		return true
	}
	t.Parallel()
	out := again(t, "-test.v", "-test.timeout=3m", "-test.run=^"+strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^")+"$")
	if strings.Contains(out, "--- SKIP") {
		Skip(t, out)
	}
	require.Contains(t, out, "--- PASS: "+t.Name())
	t.Log(out)
	return false
}

// IsolatedBenchmark is [Isolated] for a benchmark, which runs once. The first run prints the results of the second.
func IsolatedBenchmark(b *testing.B) bool {
	b.Helper()
	if inside(b) {
		return true
	}
	_, parts, _ := strings.Cut(flag.Lookup("test.bench").Value.String(), "/")
	for line := range strings.Lines(again(b, "-test.run=^$", "-test.benchtime=1x", "-test.bench=^"+b.Name()+"$/"+parts)) {
		if strings.HasPrefix(line, "Benchmark") {
			fmt.Print(line)
		}
	}
	b.SkipNow() // so that no empty result of its own follows
	return false
}

func inside(tb testing.TB) bool {
	tb.Helper()
	if os.Getenv(insideVariable) == tb.Name() {
		Output(tb, "sh", "-c", "ip link set lo up && mkdir -p /run/netns && mount -t tmpfs none /run/netns")
		return true
	}
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		Skip(tb, "a network namespace needs root on Linux")
	}
	Need(tb, "unshare", "ip", "sh", "true", "mkdir", "mount")
	if exec.CommandContext(tb.Context(), "unshare", "--net", "--mount", "true").Run() != nil {
		Skip(tb, "this system does not allow a network namespace")
	}
	return false
}

func again(tb testing.TB, flags ...string) string {
	tb.Helper()
	c := exec.CommandContext(tb.Context(), "unshare", append([]string{"--net", "--mount", os.Args[0]}, flags...)...)
	c.Env = append(os.Environ(), insideVariable+"="+tb.Name())
	out, err := c.CombinedOutput()
	require.NoError(tb, err, "%s", out)
	return string(out)
}

// Background starts a program in a folder of its own, and kills it when the test ends. A test that fails shows its output.
func Background(tb testing.TB, program string, args ...string) *os.Process {
	tb.Helper()
	Need(tb, program)
	var log bytes.Buffer
	c := exec.CommandContext(tb.Context(), program, args...)
	c.Dir = tb.TempDir()
	c.Stdout = &log
	c.Stderr = &log
	c.WaitDelay = time.Second
	require.NoError(tb, c.Start())
	tb.Cleanup(func() {
		_ = c.Wait()
		if tb.Failed() {
			tb.Logf("%s:\n%s", program, &log)
		}
	})
	return c.Process
}

// AwaitListener waits until some program has bound an address.
func AwaitListener(tb testing.TB, address string) {
	tb.Helper()
	for range 200 {
		if strings.Contains(Output(tb, "ss", "-Hlntu"), address) {
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
	tb.Fatal("nothing listens on " + address)
}

// OsmoHLRDatabase makes a database of osmo-hlr with the test subscribers.
func OsmoHLRDatabase(tb testing.TB) string {
	tb.Helper()
	path := tb.TempDir() + "/hlr.db"
	Output(tb, "osmo-hlr-db-tool", "-l", path, "create")
	Output(tb, "sqlite3", path, ".read "+Data("osmocom/subscribers.sql"))
	return path
}

// Osmocom starts the real hlr, ggsn or sgsn on the addresses of the default network. The test must be [Isolated].
// One more line of its configuration may follow a name.
func Osmocom(tb testing.TB, nodes ...string) (started []*os.Process) {
	tb.Helper()
	for _, name := range nodes {
		name, setting, _ := strings.Cut(name, " ")
		text, err := os.ReadFile(Data("osmocom/osmo-" + name + ".cfg"))
		require.NoError(tb, err)
		if setting != "" {
			text = fmt.Appendf(text, "%s\n %s\n", name, setting)
		}
		args := []string{"-c", File(tb, "osmo.cfg", text)}
		if name == "hlr" {
			args = append(args, "-l", OsmoHLRDatabase(tb))
		}
		started = append(started, Background(tb, "osmo-"+name, args...))
		AwaitListener(tb, map[string]string{"hlr": "127.0.0.3:4222", "ggsn": "127.0.0.2:2123", "sgsn": "127.0.1.1:2157"}[name])
		if name == "sgsn" { // it connects to its HLR on a timer of one second
			time.Sleep(1500 * time.Millisecond)
		}
	}
	return started
}
