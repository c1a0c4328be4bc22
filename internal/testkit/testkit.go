// Package testkit is what the tests of several packages share: outside programs, private network
// namespaces, and the project's test data.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Skip skips a test for a reason. In CI, where everything is installed, it fails the test.
func Skip(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("PLMN_NO_SKIP") != "" {
		tb.Fatal("cannot run: " + reason)
	}
	tb.Skip(reason)
}

// Need skips a test unless the programs are installed.
func Need(tb testing.TB, programs ...string) {
	tb.Helper()
	for _, name := range programs {
		if _, err := exec.LookPath(name); err != nil {
			Skip(tb, name+" is not installed")
		}
	}
}

// Root returns the path of a file of the project.
func Root(path ...string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "..", "..", filepath.Join(path...))
}

// Data returns the path of a file in testdata.
func Data(path string) string { return Root("testdata", path) }

// Each runs a parallel subtest for each file in testdata that matches a pattern.
func Each(t *testing.T, pattern string, test func(t *testing.T, path string)) {
	t.Helper()
	paths, err := filepath.Glob(Data(pattern))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			test(t, path)
		})
	}
}

// File writes a file in a folder of the test's own, and returns its path.
func File[T string | []byte](tb testing.TB, name string, content T) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	require.NoError(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Output runs a program, which must succeed, and returns its standard output.
func Output(tb testing.TB, program string, args ...string) string {
	tb.Helper()
	Need(tb, program)
	var complaints strings.Builder
	c := exec.CommandContext(tb.Context(), program, args...)
	c.Stderr = &complaints
	out, err := c.Output()
	require.NoError(tb, err, "%s %q: %s%s", program, args, out, &complaints)
	return string(out)
}

// Tshark runs tshark on a capture. The user's own preferences play no part.
func Tshark(tb testing.TB, capture string, args ...string) string {
	tb.Helper()
	Need(tb, "tshark")
	return Output(tb, "env", append([]string{"WIRESHARK_CONFIG_DIR=" + tb.TempDir(), "tshark", "-n", "-r", capture}, args...)...)
}

// RequireClean fails a test if tshark finds a malformed packet, a wrong checksum or any other warning.
func RequireClean(tb testing.TB, capture string, args ...string) {
	tb.Helper()
	require.Empty(tb, Tshark(tb, capture, append(args,
		"-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE",
		"-Y", `_ws.malformed || _ws.expert.severity >= warning `,
		"-T", "fields", "-e", "frame.number", "-e", "_ws.col.Info", "-e", "_ws.expert.message")...))
}

// Contents returns the bytes of a file.
func Contents(tb testing.TB, path string) []byte {
	tb.Helper()
	b, err := os.ReadFile(path)
	require.NoError(tb, err)
	return b
}
