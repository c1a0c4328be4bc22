package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/testkit"
)

// TestMain lets the test binary stand in for plmn, so that tests can start, stop and kill real processes.
func TestMain(m *testing.M) {
	if os.Getenv("PLMN_TEST_COMMAND") != "" {
		main()
	}
	os.Exit(m.Run())
}

func commandEnv() []string {
	return append(os.Environ(), "PLMN_TEST_COMMAND=1", "GORACE=atexit_sleep_ms=0")
}

// A process is a plmn that runs beside the test.
type process struct {
	*exec.Cmd
	t      testing.TB
	input  io.WriteCloser
	lines  chan string
	stderr bytes.Buffer
}

func start(t testing.TB, args ...string) *process {
	t.Helper()
	return launch(t, os.Args[0], args...)
}

func launch(t testing.TB, program string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), program, args...), t: t, lines: make(chan string, 1000)}
	p.Dir = t.TempDir()
	p.Env = commandEnv()
	p.Stderr = &p.stderr
	p.input, _ = p.StdinPipe()
	output, _ := p.StdoutPipe()
	require.NoError(t, p.Start())
	go func() {
		defer close(p.lines)
		s := bufio.NewScanner(output)
		s.Buffer(nil, 1<<20)
		for s.Scan() {
			p.lines <- s.Text()
		}
	}()
	t.Cleanup(func() {
		_ = p.Wait()
		if t.Failed() {
			t.Logf("plmn %q:\n%s", args, &p.stderr)
		}
		require.NotContains(t, p.stderr.String(), "DATA RACE")
	})
	return p
}

func (p *process) line() string {
	p.t.Helper()
	select {
	case line, open := <-p.lines:
		require.True(p.t, open, "plmn has ended")
		return line
	case <-time.After(time.Minute):
		p.t.Fatal("plmn says nothing")
		return ""
	}
}

// stop sends a signal, and returns the exit status.
func (p *process) stop(signal os.Signal) int {
	p.t.Helper()
	require.NoError(p.t, p.Process.Signal(signal))
	_ = p.Wait()
	return p.ProcessState.ExitCode()
}

func (p *process) answer() (a stage.Answer) {
	p.t.Helper()
	require.NoError(p.t, json.Unmarshal([]byte(p.line()), &a))
	return a
}

func (p *process) try(command string) stage.Answer {
	p.t.Helper()
	_, err := fmt.Fprintln(p.input, command)
	require.NoError(p.t, err)
	return p.answer()
}

// do gives a terminal a command that must succeed, and returns its value and source.
func (p *process) do(command string) string {
	p.t.Helper()
	a := p.try(command)
	require.True(p.t, a.OK, "%s: %s", command, a.Error)
	return shown(a)
}

func shown(a stage.Answer) string {
	if a.Value == nil {
		return ""
	}
	return strings.TrimSpace(*a.Value + " " + string(a.Source))
}

// eventually reads item 1 as soon as that succeeds.
func (p *process) eventually() string {
	p.t.Helper()
	for range 100 {
		if a := p.try("get 1"); a.OK {
			return shown(a)
		}
		time.Sleep(100 * time.Millisecond)
	}
	return p.do("get 1")
}

// call runs plmn to its end. That takes a process, since the flag library keeps global state and tests run in parallel.
func call(t testing.TB, stdin string, args ...string) (status int, stdout, stderr string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), os.Args[0], args...)
	command.Env = commandEnv()
	return runToEnd(t, command, stdin)
}

func runToEnd(t testing.TB, command *exec.Cmd, stdin string) (status int, stdout, stderr string) {
	t.Helper()
	var out, complaints strings.Builder
	command.Stdin = strings.NewReader(stdin)
	command.Stdout = &out
	command.Stderr = &complaints
	require.NoError(t, command.Start())
	_ = command.Wait()
	require.NotContains(t, complaints.String(), "DATA RACE")
	return command.ProcessState.ExitCode(), out.String(), complaints.String()
}

func succeed(t testing.TB, args ...string) string {
	t.Helper()
	status, stdout, stderr := call(t, "", args...)
	require.Zero(t, status, "plmn %q: %s%s", args, stdout, stderr)
	return stdout
}

// A site is a configuration and a state folder that several processes share.
type site struct {
	t             testing.TB
	config, state string
}

var lastBlock atomic.Int32

// addresses returns the keys of a network on loopback addresses that no other test uses.
func addresses() string {
	return strings.ReplaceAll("ggsn: 127.B.0.2, hlr: 127.B.0.3, vs: 127.B.0.4, db: 127.B.0.5, sgsns: [127.B.1.1, 127.B.1.2], cells: "+
		"[{address: 127.B.2.1}, {address: 127.B.2.2}, {address: 127.B.2.3, sgsn: 2}, {address: 127.B.2.4, sgsn: 2}]",
		"B", fmt.Sprint(200+lastBlock.Add(1)%50))
}

func newSite(t *testing.T) site {
	t.Helper()
	t.Parallel()
	return siteWith(t, addresses())
}

func siteWith(t testing.TB, keys string) site {
	t.Helper()
	return site{t, testkit.File(t, "network.yaml", "{"+keys+"}"), t.TempDir()}
}

func (s site) up(args ...string) *process {
	s.t.Helper()
	p := start(s.t, append([]string{"up", "--config", s.config, "--state", s.state}, args...)...)
	require.Regexp(s.t, "^ready", p.line())
	return p
}

func (s site) terminal(n int, args ...string) *process {
	s.t.Helper()
	p := start(s.t, append([]string{"mt", "--config", s.config, "--json", "--imsi", fmt.Sprintf("00101%010d", n)}, args...)...)
	first := p.answer()
	require.True(s.t, first.OK, first.Error)
	return p
}

func (s site) put(id, value string) {
	s.t.Helper()
	succeed(s.t, "db", "put", "--config", s.config, id, value)
}

// compared measures one server and then another, each in a sub-benchmark that ends it.
func compared(b *testing.B, unit string, first, second func(b *testing.B) float64) {
	b.Helper()
	var base float64
	if !b.Run("base", func(b *testing.B) {
		base = first(b)
		report(b, base, unit)
	}) {
		return
	}
	b.Run("plmn", func(b *testing.B) {
		own := second(b)
		report(b, own, unit)
		report(b, own/base, "times")
	})
}

func report(b *testing.B, n float64, unit string) {
	b.Helper()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(n, unit)
}
