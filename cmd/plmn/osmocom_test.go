package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

// exercise takes a terminal through attach, context, pings of one and of three segments, and a second attach.
func exercise(s site) *process {
	s.t.Helper()
	mt := s.terminal(1)
	require.Regexp(s.t, `^10\.45\.0\.\d+$`, mt.do("address"))
	require.Contains(s.t, mt.do("settings"), "DNS [10.45.0.1]")
	for _, command := range []string{"ping 10.45.0.1", "ping 10.45.0.1 1400", "move 2", "ping 10.45.0.1", "detach", "attach", "ping 10.45.0.1"} {
		mt.do(command)
	}
	for flags, want := range map[string]string{
		"--imsi 001019999999999": "Attach Reject",
		"--imsi 001010000000003 --k 000102030405060708090a0b0c0d0e0f": "key is not the HLR's",
	} {
		status, _, complaint := call(s.t, "", strings.Fields("mt "+flags)...)
		require.Equal(s.t, statusFailed, status)
		require.Contains(s.t, complaint, want)
	}
	return mt
}

func TestOurRadioOnAllOsmocomNodes(t *testing.T) {
	if testkit.Isolated(t) {
		testkit.Osmocom(t, "hlr", "ggsn", "sgsn")
		s := siteWith(t, "")
		s.up("bss1", "bss2")
		exercise(s)
	}
}

func TestOurBSSWithIPSNSOnOsmoSGSN(t *testing.T) {
	if testkit.Isolated(t) {
		testkit.Osmocom(t, "hlr", "ggsn", "sgsn")
		s := siteWith(t, "gb: ip-sns, cells: [{nsvcs: 2}, {}]")
		s.up("bss1", "bss2")
		exercise(s)
	}
}

func TestOurTerminalCiphersWithOsmoSGSN(t *testing.T) {
	for _, cipher := range []string{"gea3", "gea4"} {
		t.Run(cipher, func(t *testing.T) {
			if !testkit.Isolated(t) {
				return
			}
			testkit.Osmocom(t, "hlr", "ggsn", "sgsn encryption gea "+cipher[3:])
			s := siteWith(t, "")
			capture := filepath.Join(t.TempDir(), "gb.pcap")
			cells := s.up("bss1", "bss2", "--pcap", capture)
			exercise(s)
			cells.stop(os.Interrupt)
			require.NotEmpty(t, testkit.Tshark(t, capture, "-Y", "gsm_a.gm.gmm.type_of_ciph_alg == "+cipher[3:]))
			require.Empty(t, testkit.Tshark(t, capture, "-Y", "icmp"))
			require.Contains(t, succeed(t, "trace", capture), "ping reply")
		})
	}
}

func TestACaptureOfLoopbackHasEveryMessageAndReplays(t *testing.T) {
	testkit.Need(t, "dumpcap")
	if !testkit.Isolated(t) {
		return
	}
	own, outside := filepath.Join(t.TempDir(), "own.pcap"), filepath.Join(t.TempDir(), "lo.pcapng")
	testkit.Background(t, "dumpcap", "-q", "-i", "lo", "-w", outside)
	require.Eventually(t, func() bool {
		info, err := os.Stat(outside)
		return err == nil && info.Size() > 0
	}, time.Minute, 50*time.Millisecond)
	succeed(t, "run", "--pcap", own)
	messages := func(capture string) map[string]int {
		counts := map[string]int{}
		_, listing, _ := call(t, "", "trace", capture, "--json")
		for line := range strings.Lines(listing) {
			var m struct{ Name, Link string }
			require.NoError(t, json.Unmarshal([]byte(line), &m))
			name := m.Link + " " + m.Name
			counts[name]++
			if name == "Um MBMS broadcast" { // loopback has a copy for each terminal that hears it
				counts[name] = 1
			}
		}
		return counts
	}
	want := messages(own)
	for end := time.Now().Add(20 * time.Second); !maps.Equal(want, messages(outside)) && time.Now().Before(end); {
		time.Sleep(500 * time.Millisecond) // dumpcap writes in bursts
	}
	require.Equal(t, want, messages(outside))
	require.Contains(t, succeed(t, "replay", outside), " 0 differences")
}

func TestOurSGSNsOnOsmoHLRAndOsmoGGSN(t *testing.T) {
	if testkit.Isolated(t) {
		testkit.Osmocom(t, "hlr", "ggsn")
		s := siteWith(t, "")
		s.up("bss", "sgsn")
		mt := exercise(s)
		address := mt.do("address")
		mt.do("move 3")
		mt.do("ping 10.45.0.1")
		require.Equal(t, address, mt.do("address"))
	}
}

func TestTheCacheThroughOsmoSGSN(t *testing.T) {
	if testkit.Isolated(t) {
		s := siteWith(t, "")
		s.up("hlr", "ggsn", "vs", "db", "bss1", "bss2")
		testkit.Osmocom(t, "sgsn")
		a, b := exercise(s), s.terminal(2)
		s.put("7", strings.Repeat("x", 5000))
		require.Regexp(t, "^x{1000}.* db$", a.do("get 7"))
		require.Regexp(t, "^x{1000}.* vs$", b.do("get 7"))
		s.put("7", "new")
		require.Equal(t, "(7)", a.do("cache"))
		require.Equal(t, "(7)", b.do("cache"))
		require.Equal(t, "new vs", b.do("get 7"))
	}
}

func TestSgsnemuOnOurGGSN(t *testing.T) {
	for _, flags := range []string{"--tun=false", "--tun"} {
		t.Run(flags, func(t *testing.T) {
			testkit.Need(t, "sgsnemu", "timeout", "stdbuf")
			if !testkit.Isolated(t) {
				return
			}
			siteWith(t, "").up("ggsn", flags)
			// sgsnemu does not exit, and buffers its output.
			c := exec.CommandContext(t.Context(), "timeout", strings.Fields("-s KILL 4 stdbuf -oL sgsnemu -l 127.0.3.1 -r 127.0.0.2 "+
				"--imsi 001010000000001 --nsapi 5 --pinghost 10.45.0.1 --pingcount 3 --pingrate 10 --timelimit 2")...)
			c.Dir = t.TempDir()
			out, _ := c.CombinedOutput()
			for _, want := range []string{"Received create PDP context response", "3 packets transmitted", "3 packets received", "Received delete PDP context response. Cause value: 128"} {
				require.Contains(t, string(out), want)
			}
		})
	}
}

func TestADownloadSurvivesAMoveBetweenSGSNs(t *testing.T) {
	testkit.Need(t, "curl", "ping")
	if !testkit.Isolated(t) {
		return
	}
	s := siteWith(t, "radio: gprs")
	s.up("--tun")
	testkit.Output(t, "ip", "netns", "add", "phone")
	mt := s.terminal(1, "--netns", "phone")
	var least float64
	_, times, _ := strings.Cut(testkit.Output(t, "ip", "netns", "exec", "phone", "ping", "-c", "2", "10.45.0.1"), " = ")
	_, err := fmt.Sscanf(times, "%f", &least)
	require.NoError(t, err)
	require.Greater(t, least, 300.0, "the radio's latency, twice")

	content := bytes.Repeat([]byte("0123456789"), 4000)
	begun := make(chan time.Time, 1)
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "10.45.0.1:8000")
	require.NoError(t, err)
	defer l.Close()
	go func() {
		_ = http.Serve(l, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			begun <- time.Now()
			_, _ = w.Write(content)
		}))
	}()
	file := filepath.Join(t.TempDir(), "file")
	download := exec.CommandContext(t.Context(), "ip", "netns", "exec", "phone", "curl", "-sS", "--noproxy", "*", "-m", "60", "-o", file, "http://10.45.0.1:8000/")
	require.NoError(t, download.Start())
	began := <-begun
	time.Sleep(time.Second)
	mt.do("move 3")
	require.NoError(t, download.Wait())
	got, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Equal(t, content, got)
	require.Greater(t, time.Since(began), 3*time.Second, "40,000 bytes over two cells of 53.6 kbit/s")
	t.Log("the download took", time.Since(began))
}

func TestTUNWithoutTheRightSaysSo(t *testing.T) {
	testkit.Need(t, "setpriv")
	if testkit.Isolated(t) {
		c := exec.CommandContext(t.Context(), "setpriv", "--bounding-set=-net_admin", os.Args[0], "up", "ggsn", "--tun", "--state", t.TempDir())
		c.Env = append(os.Environ(), "PLMN_TEST_COMMAND=1")
		out, err := c.CombinedOutput()
		require.Error(t, err)
		require.Contains(t, string(out), "no right to make a TUN device")
	}
}
