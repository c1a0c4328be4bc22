package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// A guest is a user without any privilege, in a network namespace that has only loopback. A web server runs there.
type guest struct {
	*testing.T
	home string
}

const (
	nobody = 65534
	// fileSize is the length of what the web server answers.
	fileSize = 80_000
	fileURL  = "http://10.45.0.1:8099/file"
)

func asGuest(t *testing.T, test func(guest)) {
	t.Helper()
	testkit.Need(t, "curl", "bash", "ping", "getent")
	if !testkit.Isolated(t) {
		return
	}
	g := guest{t, t.TempDir()}
	require.NoError(t, os.Chmod(filepath.Dir(g.home), 0o755)) //nolint:gosec // the guest must get there
	require.NoError(t, os.Chown(g.home, nobody, nobody))
	g.write("plmn", testkit.Contents(t, os.Args[0]))
	// udev lets everybody open this device, and a container may not. So the test's mount namespace gets a node of its own.
	testkit.Output(t, "sh", "-ec", "mount -t tmpfs none /dev/net; mknod -m 666 /dev/net/tun c 10 200")
	serveFile(t, "127.0.0.1:8099")
	test(g)
}

func serveFile(t *testing.T, address string) {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	require.NoError(t, err)
	server := &http.Server{ReadTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(fileContent())
	})}
	t.Cleanup(func() { _ = server.Close() })
	go func() { _ = server.Serve(l) }()
}

func fileContent() (b []byte) {
	for i := 0; len(b) < fileSize; i++ {
		b = fmt.Appendf(b, "%09d\n", i)
	}
	return b
}

func (g guest) write(name string, content []byte) {
	g.Helper()
	require.NoError(g, os.WriteFile(filepath.Join(g.home, name), content, 0o755)) //nolint:gosec // the guest must run it
}

func (g guest) command(args ...string) *exec.Cmd {
	c := exec.CommandContext(g.Context(), "./plmn", append([]string{"exec"}, args...)...)
	c.Dir = g.home
	c.Env = append(commandEnv(), "no_proxy=*", "HOME="+g.home, "TMPDIR="+g.home)
	c.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return c
}

func (g guest) exec(stdin string, args ...string) (status int, stdout, stderr string) {
	g.Helper()
	return runToEnd(g, g.command(args...), stdin)
}

// download returns how long curl says that it took, and plmn's summary.
func (g guest) download(flags ...string) (seconds float64, summary string) {
	g.Helper()
	status, took, summary := g.exec("", append(flags, "--", "curl", "-sS", "-o", "file", "-w", "%{time_total}", fileURL)...)
	require.Zero(g, status, summary)
	require.True(g, bytes.Equal(fileContent(), testkit.Contents(g, filepath.Join(g.home, "file"))))
	seconds, err := strconv.ParseFloat(took, 64)
	require.NoError(g, err)
	g.Log(took, summary)
	return seconds, summary
}

// airtime is how long the file takes in four slots of CS-2, with 5% for the headers of TCP, IP, SNDCP and LLC.
const airtime = fileSize * 8 * 1.05 / (4 * 13_400)

func TestADownloadTakesTheTimeThatTheRadioPredicts(t *testing.T) {
	asGuest(t, func(g guest) {
		seconds, summary := g.download("--radio", "gprs", "--pcap", "run.pcap")
		require.Greater(t, seconds, airtime)
		require.Less(t, seconds, airtime*1.25)
		require.Regexp(t, `^plmn: \d+ bytes up and [89]\d{4} bytes down on the radio, time 1\d\.\d s, energy \d+\.\d\d J\n$`, summary)
		require.Contains(t, succeed(t, "trace", filepath.Join(g.home, "run.pcap")), "TCP 10.45.0.1 to 10.45.0.2, 1500 bytes")
	})
}

func TestADownloadSurvivesAMoveAndAnOutage(t *testing.T) {
	asGuest(t, func(g guest) {
		g.write("tunnel.yaml", []byte(`steps:
  - {do: mt move 3, at: 2s}
  - {do: mt lose, at: 5s}
  - {do: mt regain, after: 10s}`))
		seconds, summary := g.download("--radio", "gprs", "--scenario", "tunnel.yaml", "--pcap", "run.pcap")
		require.Greater(t, seconds, 20.0)
		require.NotContains(t, summary, "the scenario has stopped")
		require.Contains(t, succeed(t, "trace", filepath.Join(g.home, "run.pcap")), "SGSN Context Response")
	})
}

func TestStreamsAndTheStatusPassThrough(t *testing.T) {
	asGuest(t, func(g guest) {
		status, stdout, stderr := g.exec("in\x00\n", "--", "bash", "-c", "cat; id -u; grep CapEff /proc/self/status; echo complaint >&2; exit 7")
		require.Equal(t, 7, status)
		require.Equal(t, "in\x00\n65534\nCapEff:\t0000000000000000\n", stdout)
		require.Regexp(t, "^complaint\nplmn: ", stderr)

		status, _, stderr = g.exec("", "--", "no-such-program")
		require.Equal(t, 127, status)
		require.Contains(t, stderr, "no-such-program")
	})
}

func TestASignalPassesThroughAndNothingIsLeft(t *testing.T) {
	asGuest(t, func(g guest) {
		for signal, want := range map[syscall.Signal]int{syscall.SIGTERM: 3, syscall.SIGUSR1: 128 + int(syscall.SIGUSR1), syscall.SIGKILL: -1} {
			c := g.command("--", "bash", "-c", "trap 'exit 3' TERM; setsid sleep 100 & echo $!; wait")
			output, _ := c.StdoutPipe()
			require.NoError(t, c.Start())
			orphan, err := bufio.NewReader(output).ReadString('\n')
			require.NoError(t, err)
			require.NoError(t, c.Process.Signal(signal))
			_ = c.Wait()
			require.Equal(t, want, c.ProcessState.ExitCode(), signal)
			require.Eventually(t, func() bool {
				_, err := os.Stat("/proc/" + strings.TrimSpace(orphan))
				return err != nil
			}, 30*time.Second, 10*time.Millisecond, signal)
		}
		files, _ := filepath.Glob(filepath.Join(g.home, "*"))
		require.Len(t, files, 1)
	})
}

func TestTheGatewayIsLoopbackAndOtherHostsNeedAFlag(t *testing.T) {
	asGuest(t, func(g guest) {
		testkit.Output(t, "ip", "address", "add", "192.0.2.1/32", "dev", "lo")
		serveFile(t, "192.0.2.1:8099")
		other := []string{"--", "curl", "-sS", "http://192.0.2.1:8099/"}
		status, _, stderr := g.exec("", other...)
		require.Equal(t, 7, status, "curl could not connect")
		require.Contains(t, stderr, "--outbound allows them")
		_, stdout, _ := g.exec("", append([]string{"--outbound"}, other...)...)
		require.Len(t, stdout, fileSize)

		echo, err := new(net.ListenConfig).ListenPacket(t.Context(), "udp", "127.0.0.1:8099")
		require.NoError(t, err)
		defer echo.Close()
		go func() {
			datagram := make([]byte, 100)
			n, from, _ := echo.ReadFrom(datagram)
			_, _ = echo.WriteTo(datagram[:n], from)
		}()
		_, stdout, stderr = g.exec("", "--", "bash", "-c", "exec 3<>/dev/udp/10.45.0.1/8099; echo by udp >&3; head -c 7 <&3; ping -c 1 10.45.0.1")
		require.Regexp(t, "(?s)^by udp.* 1 received", stdout, stderr)

		t.Log("a name that only the host knows, so that the command must ask the gateway")
		testkit.Output(t, "mount", "--bind", testkit.File(t, "hosts", "127.0.0.1 shop.example\n"), "/etc/hosts")
		require.NoError(t, os.Chmod("/etc/hosts", 0o644)) //nolint:gosec // it is the test's own
		_, stdout, stderr = g.exec("", "--", "getent", "-s", "dns", "ahostsv4", "shop.example")
		require.Contains(t, stdout, "10.45.0.1", stderr)
	})
}

func TestWhatTheSystemLacksIsExplained(t *testing.T) {
	asGuest(t, func(g guest) {
		script := "echo 0 >/proc/sys/user/max_user_namespaces && exec ./plmn exec -- true" // the limit of this new user namespace alone
		c := exec.CommandContext(t.Context(), "unshare", "--map-root-user", "sh", "-c", script)
		c.Dir = g.home
		c.Env = commandEnv()
		status, _, stderr := runToEnd(t, c, "")
		require.Equal(t, statusFailed, status)
		require.Contains(t, stderr, "sysctl user.max_user_namespaces")

		testkit.Output(t, "mount", "-t", "tmpfs", "none", "/dev/net")
		_, _, stderr = g.exec("", "--", "true")
		require.Contains(t, stderr, "modprobe tun")
	})
}

// An upload is what a server has read, and how that ended.
type upload struct {
	size int64
	err  error
}

func receiveUpload(t *testing.T) <-chan upload {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:8100")
	require.NoError(t, err)
	received := make(chan upload, 1)
	go func() {
		defer l.Close()
		conn, err := l.Accept()
		if err != nil {
			received <- upload{err: err}
			return
		}
		defer conn.Close()
		size, err := io.Copy(io.Discard, conn)
		received <- upload{size, err}
	}()
	return received
}

func TestWhatTheCommandWroteArrivesAfterItsEnd(t *testing.T) {
	asGuest(t, func(g guest) {
		const script = "exec 3>/dev/tcp/10.45.0.1/8100; sleep 2; head -c 5000 /dev/zero >&3"
		g.write("gap.yaml", []byte("steps: [{do: mt lose, at: 1s}, {do: mt regain, after: 4s}]"))
		received := receiveUpload(t)
		_, _, stderr := g.exec("", "--scenario", "gap.yaml", "bash", "-c", script)
		require.Equal(t, upload{size: 5000}, <-received, stderr)
		require.NotRegexp(t, `time [0-4]\.`, stderr, "the time has the wait in it")

		t.Log("if the user ends the wait, the server sees an error and not an end")
		g.write("gone.yaml", []byte("steps: [{do: mt lose, at: 1s}]"))
		received = receiveUpload(t)
		c := g.command("--scenario", "gone.yaml", "bash", "-c", script)
		pipe, _ := c.StderrPipe()
		notices := bufio.NewReader(pipe)
		require.NoError(t, c.Start())
		first, _ := notices.ReadString('\n')
		require.Contains(t, first, "still on its way")
		require.NoError(t, c.Process.Signal(syscall.SIGINT))
		second, _ := notices.ReadString('\n')
		require.Contains(t, second, "reset before all")
		require.NoError(t, c.Wait())
		require.ErrorIs(t, (<-received).err, syscall.ECONNRESET)
	})
}

func TestAnInterruptReachesTheCommandOnce(t *testing.T) {
	const counter = `n=0; trap 'n=$((n+1))' INT; echo ready; for i in {1..50}; do sleep 0.02; done; exit $n`
	asGuest(t, func(g guest) {
		interrupt := func(wholeGroup bool, args ...string) *os.ProcessState {
			c := g.command(args...)
			c.SysProcAttr.Setpgid = true
			output, _ := c.StdoutPipe()
			require.NoError(t, c.Start())
			_, err := bufio.NewReader(output).ReadString('\n')
			require.NoError(t, err)
			target := c.Process.Pid
			if wholeGroup { // as the keyboard does
				target = -target
			}
			require.NoError(t, syscall.Kill(target, syscall.SIGINT))
			_ = c.Wait()
			return c.ProcessState
		}
		require.Equal(t, 1, interrupt(false, "bash", "-c", counter).ExitCode())
		require.Equal(t, 1, interrupt(true, "bash", "-c", counter).ExitCode())
		require.Equal(t, 1, interrupt(true, "setsid", "bash", "-c", counter).ExitCode())
		require.Equal(t, "signal: interrupt", interrupt(true, "sh", "-c", "echo ready; exec sleep 20").String())
	})
}

func TestTheCommandGetsOurOtherDescriptors(t *testing.T) {
	asGuest(t, func(g guest) {
		third, err := os.Open(testkit.File(t, "third", "by descriptor 3"))
		require.NoError(t, err)
		defer third.Close()
		c := g.command("bash", "-c", "cat <&3")
		c.ExtraFiles = []*os.File{third}
		_, stdout, stderr := runToEnd(t, c, "")
		require.Equal(t, "by descriptor 3", stdout, stderr)
	})
}
