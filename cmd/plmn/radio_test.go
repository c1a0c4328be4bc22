package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/pcap"
)

// socketPath returns one that is short enough.
func socketPath(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "pcu")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "socket")
}

func osmoPCU(t testing.TB, socket string, settings ...string) *os.Process {
	t.Helper()
	require.Eventually(t, func() bool {
		_, err := os.Stat(socket)
		return err == nil
	}, time.Minute, 10*time.Millisecond)
	text := fmt.Sprintf("pcu\n pcu-socket %s\n %s\n", socket, strings.Join(settings, "\n "))
	return testkit.Background(t, "osmo-pcu", "-c", testkit.File(t, "pcu.cfg", text))
}

// throughPCU attaches the first test subscriber through a real osmo-pcu.
func (s site) throughPCU(socket string, settings []string, flags ...string) (mt *process, pcu *os.Process) {
	s.t.Helper()
	mt = start(s.t, append([]string{"mt", "--config", s.config, "--json", "--imsi", "001010000000001", "--pcu-socket", socket}, flags...)...)
	pcu = osmoPCU(s.t, socket, settings...)
	first := mt.answer()
	require.True(s.t, first.OK, first.Error)
	return mt, pcu
}

// messagesOn returns the names of a capture's messages on a link.
func messagesOn(t *testing.T, link, capture string) (names []string) {
	t.Helper()
	for line := range strings.Lines(succeed(t, "trace", capture, "--json")) {
		var m struct{ Link, Name string }
		require.NoError(t, json.Unmarshal([]byte(line), &m))
		if m.Link == link {
			names = append(names, m.Name)
		}
	}
	return names
}

func TestOurTerminalThroughOsmoPCU(t *testing.T) {
	for name, c := range map[string]struct {
		radio    string
		settings []string
		osmoSGSN bool
	}{
		"on our SGSN":         {radio: "rlc"},
		"on osmo-sgsn":        {radio: "rlc", osmoSGSN: true},
		"in two phases":       {radio: "{link: rlc, slots: 2, coding: 4}", settings: []string{"two-phase-access", "timer X2031 0"}},
		"on one slot of CS-1": {radio: "{link: rlc, slots: 1, coding: 1}", settings: []string{"gb-dialect ip-sns"}},
	} {
		t.Run(name, func(t *testing.T) {
			testkit.Need(t, "osmo-pcu", "tshark", "ping")
			if !testkit.Isolated(t) {
				return
			}
			s := siteWith(t, "ready_timer: 2s, radio: "+c.radio)
			if c.osmoSGSN {
				s.up("hlr", "ggsn", "--tun")
				testkit.Osmocom(t, "sgsn timer 3314 2")
			} else {
				s.up("--tun")
			}
			capture := filepath.Join(t.TempDir(), "um.pcap")
			mt, _ := s.throughPCU(socketPath(t), c.settings, "--pcap", capture)
			mt.do("ping 10.45.0.1")
			mt.do("ping 10.45.0.1 1200")

			time.Sleep(5 * time.Second) // for STANDBY
			require.Equal(t, "STANDBY", mt.do("state"))
			// osmo-sgsn drops the packet for which it pages, so one of several must be answered.
			testkit.Output(t, "ping", "-c", "1", "-w", "20", mt.do("address"))
			mt.do("detach")
			require.Zero(t, mt.stop(os.Interrupt))

			names := messagesOn(t, "Um", capture)
			at := 0
			for _, want := range []string{"Attach Accept", "Activate PDP Context Accept", "Paging Request Type 1", "Detach Accept"} {
				at += slices.Index(names[at:], want)
				require.Equal(t, want, names[max(at, 0)], names)
			}
			testkit.RequireClean(t, capture)
			require.Contains(t, testkit.Tshark(t, capture), "(GMM) Attach Accept", "a whole frame of the downlink")
		})
	}
}

// collect keeps the datagrams that come to an address. The function that it returns ends that, and gives them as a capture.
func collect(t *testing.T, at netip.AddrPort) func() string {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
	require.NoError(t, err)
	var capture bytes.Buffer
	w := pcap.NewWriter(&capture)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		datagram := make([]byte, 2000)
		for {
			n, from, err := conn.ReadFromUDPAddrPort(datagram)
			if err != nil {
				return
			}
			w.Datagram(time.Now(), from, at, datagram[:n])
		}
	}()
	return func() string {
		conn.Close()
		<-ended
		require.NoError(t, w.Flush())
		return testkit.File(t, "feed.pcap", capture.Bytes())
	}
}

func TestTraceJoinsTheBlocksThatOsmoPCUReports(t *testing.T) {
	testkit.Need(t, "osmo-pcu")
	if !testkit.Isolated(t) {
		return
	}
	feed := collect(t, netip.MustParseAddrPort("127.0.9.9:4729"))
	s := siteWith(t, "radio: rlc")
	gb := filepath.Join(t.TempDir(), "gb.pcap")
	core := s.up("hlr", "ggsn", "sgsn1", "--pcap", gb)
	settings := []string{"gsmtap-remote-host 127.0.9.9"}
	for _, category := range strings.Fields("dl-dummy dl-ctrl dl-data-gprs dl-agch dl-pch ul-ctrl ul-data-gprs ul-rach") {
		settings = append(settings, "gsmtap-category "+category)
	}
	mt, _ := s.throughPCU(socketPath(t), settings)
	mt.do("ping 10.45.0.1 1200")
	mt.do("detach")
	require.Zero(t, core.stop(os.Interrupt))

	ofTheLink := func(name string) bool { return name == strings.ToUpper(name) && name != "SN-UNITDATA" }
	onGb := slices.DeleteFunc(messagesOn(t, "Gb", gb), ofTheLink)
	require.Contains(t, onGb, "SN-UNITDATA")
	require.ElementsMatch(t, onGb, slices.DeleteFunc(messagesOn(t, "Um", feed()), ofTheLink))
}

func TestATerminalOutlivesItsPCUAndServesItsDevice(t *testing.T) {
	testkit.Need(t, "osmo-pcu", "ping")
	if !testkit.Isolated(t) {
		return
	}
	s := siteWith(t, "radio: rlc")
	s.up()
	socket := socketPath(t)
	testkit.Output(t, "ip", "netns", "add", "phone")
	_, pcu := s.throughPCU(socket, nil, "--netns", "phone")
	ping := []string{"netns", "exec", "phone", "ping", "-c", "1", "-w", "30", "10.45.0.1"}
	testkit.Output(t, "ip", ping...)

	status, _, complaint := call(t, "", "mt", "--imsi", "001010000000002", "--pcu-socket", socket)
	require.Equal(t, statusUsage, status)
	require.Contains(t, complaint, "another program listens on")

	require.NoError(t, pcu.Kill())
	_, _ = pcu.Wait()
	osmoPCU(t, socket)
	testkit.Output(t, "ip", ping...)
}

func TestThePCUSocketReplacesNoFile(t *testing.T) {
	file := socketPath(t)
	require.NoError(t, os.WriteFile(file, []byte("precious"), 0o600))
	for path, want := range map[string]string{file: "exists, and is not a socket", strings.Repeat("x", 200): "needs 1 to 107 bytes"} {
		status, _, complaint := call(t, "", "mt", "--imsi", "001010000000001", "--pcu-socket", path)
		require.Equal(t, statusUsage, status)
		require.Contains(t, complaint, want)
	}
	require.Equal(t, "precious", string(testkit.Contents(t, file)))
}

// BenchmarkRadio measures one terminal through osmo-pcu, and then on our BSS.
func BenchmarkRadio(b *testing.B) {
	testkit.Need(b, "osmo-pcu", "bash")
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	testkit.Output(b, "ip", "netns", "add", "phone")
	for _, r := range []struct{ slots, coding int }{{1, 1}, {4, 2}, {4, 4}} {
		var base []float64
		for _, cell := range []string{"osmo-pcu", "plmn"} {
			b.Run(fmt.Sprintf("%dxCS-%d/%s", r.slots, r.coding, cell), func(b *testing.B) {
				s := siteWith(b, fmt.Sprintf("radio: {link: rlc, slots: %d, coding: %d}", r.slots, r.coding))
				s.up("--tun")
				var mt *process
				if base == nil {
					mt, _ = s.throughPCU(socketPath(b), []string{"timer X2031 0", "no queue codel"}, "--netns", "phone")
				} else {
					mt = s.terminal(1, "--netns", "phone")
				}
				size := 10_000 * r.coding
				figures := []float64{meanPing(b, mt, 56, 12), meanPing(b, mt, 1200, 6), bulkRate(b, size*r.slots, false), bulkRate(b, size, true)}
				for i, unit := range []string{"ms/ping", "ms/ping1200", "kbit/s-down", "kbit/s-up"} {
					report(b, figures[i], unit)
					if base != nil {
						report(b, figures[i]/base[i], "times-"+unit)
					}
				}
				base = figures
			})
		}
	}
}

// meanPing returns milliseconds. Each ping finds the terminal idle, and at another point of its paging cycle.
func meanPing(b *testing.B, mt *process, size, count int) (mean float64) {
	b.Helper()
	const pagingCycle = 480 * time.Millisecond
	for i := range count {
		time.Sleep(2*time.Second + time.Duration(int(pagingCycle)*i/count))
		a := mt.try(fmt.Sprint("ping 10.45.0.1 ", size))
		require.True(b, a.OK, a.Error)
		mean += a.RTT / float64(count)
	}
	return mean
}

// bulkRate returns the kbit/s of a TCP stream, from the first byte that is sent to the last that comes.
func bulkRate(b *testing.B, size int, uplink bool) float64 {
	b.Helper()
	const segment = 1448
	l, err := new(net.ListenConfig).Listen(b.Context(), "tcp", "10.45.0.1:8000")
	require.NoError(b, err)
	defer l.Close()
	script := fmt.Sprintf("exec 3<>/dev/tcp/10.45.0.1/8000; head -c %d <&3 >/dev/null", size)
	if uplink {
		script = fmt.Sprintf("exec 3<>/dev/tcp/10.45.0.1/8000; head -c %d /dev/zero >&3", size)
	}
	client := exec.CommandContext(b.Context(), "ip", "netns", "exec", "phone", "bash", "-c", script)
	require.NoError(b, client.Start())
	conn, err := l.Accept()
	require.NoError(b, err)
	defer conn.Close()
	// A longer queue would outlast the frames' lifetime of 10 s, after which osmo-pcu drops them.
	require.NoError(b, conn.(*net.TCPConn).SetWriteBuffer(size/5))
	began := time.Now()
	if uplink {
		_, err = io.ReadFull(conn, make([]byte, size))
		require.NoError(b, err)
	}
	for sent := 0; !uplink && sent < size; sent += segment { // one write of it all would pass the buffer's limit
		_, err = conn.Write(make([]byte, min(segment, size-sent)))
		require.NoError(b, err)
	}
	require.NoError(b, client.Wait())
	return float64(size) * 8 / 1000 / time.Since(began).Seconds()
}
