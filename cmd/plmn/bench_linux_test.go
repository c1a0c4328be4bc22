package main

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/tool/load"
	"github.com/plmn/plmn/internal/wire/qos"
	"github.com/plmn/plmn/node"
)

// The benchmarks of docs/performance.md that run real processes. Each measures work per second of the server's CPU time.

// cpu returns the CPU time of all threads of some processes.
func cpu(tb testing.TB, servers ...*os.Process) (total time.Duration) {
	tb.Helper()
	for _, p := range servers {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.Pid))
		require.NotEmpty(tb, threads)
		for _, path := range threads {
			var ns int64
			text, _ := os.ReadFile(path)
			_, _ = fmt.Sscan(string(text), &ns)
			total += time.Duration(ns)
		}
	}
	return total
}

func peakMiB(tb testing.TB, p *os.Process) (kib float64) {
	tb.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid))
	require.NoError(tb, err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &kib)
	require.NoError(tb, err)
	return kib / 1024
}

// efficiency makes a load, and returns its operations per second of each server's CPU time.
func efficiency(tb testing.TB, o load.Options, servers ...[]*os.Process) (rates []float64, r *load.Result) {
	tb.Helper()
	spent := make([]time.Duration, len(servers))
	o.Duration, o.Measuring = cmp.Or(o.Duration, 3*time.Second), func() {
		for i := range servers {
			spent[i] = cpu(tb, servers[i]...) - spent[i]
		}
	}
	d := live.New(driver.Options{Seed: uint64(time.Now().UnixNano())})
	defer d.Close()
	r, err := load.Run(tb.Context(), d, o, func(time.Duration) {})
	require.NoError(tb, err)
	for _, t := range spent {
		rates = append(rates, float64(r.Completed)/t.Seconds())
	}
	return rates, r
}

func rate(tb testing.TB, o load.Options, servers ...*os.Process) float64 {
	tb.Helper()
	rates, r := efficiency(tb, o, servers)
	require.Zero(tb, r.Refused, r.Causes)
	require.Less(tb, r.Lost, max(1, r.Completed/100))
	return rates[0]
}

func osmoGGSN(o load.Options) func(*testing.B) float64 {
	return func(b *testing.B) float64 { return rate(b, o, testkit.Osmocom(b, "ggsn")...) }
}

func ourGGSN(o load.Options, flags ...string) func(*testing.B) float64 {
	return func(b *testing.B) float64 { return rate(b, o, siteWith(b, "").up(append(flags, "ggsn")...).Process) }
}

func BenchmarkPings(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	for _, sizes := range [][]int{{84}, {1400}, {84, 84, 84, 576, 84, 576, 1400}} {
		o, name := load.Options{Sizes: sizes}, fmt.Sprint(sizes[0])
		if len(sizes) > 1 {
			name = "mixed"
		}
		b.Run(name+"/TUN", func(b *testing.B) { compared(b, "pings/CPU-s", osmoGGSN(o), ourGGSN(o, "--tun")) })
		b.Run(name+"/gateway", func(b *testing.B) { compared(b, "pings/CPU-s", osmoGGSN(o), ourGGSN(o)) })
	}
}

// BenchmarkPlainClient has a load that sends and receives one datagram a system call, as most programs do.
func BenchmarkPlainClient(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	for name, o := range map[string]load.Options{"TUN": {}, "gateway": {}, "sessions": {Work: "sessions"}} {
		plain := func(b *testing.B, ggsn *os.Process) float64 {
			b.Setenv("PLMN_PORTABLE_IO", "1")
			return rate(b, o, ggsn)
		}
		b.Run(name, func(b *testing.B) {
			compared(b, "ops/CPU-s",
				func(b *testing.B) float64 { return plain(b, testkit.Osmocom(b, "ggsn")[0]) },
				func(b *testing.B) float64 {
					return plain(b, siteWith(b, "").up("ggsn", fmt.Sprint("--tun=", name == "TUN")).Process)
				})
		})
	}
}

// BenchmarkPlainClientAtTheSGSN counts the SGSN's time alone. Our HLR and GGSN stand behind either.
func BenchmarkPlainClientAtTheSGSN(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	pings := func(b *testing.B, sgsn *os.Process) float64 {
		b.Setenv("PLMN_PORTABLE_IO", "1")
		return rate(b, load.Options{Work: "sgsn-pings"}, sgsn)
	}
	siteWith(b, "").up("hlr", "ggsn", "vs")
	compared(b, "pings/CPU-s",
		func(b *testing.B) float64 { return pings(b, testkit.Osmocom(b, "sgsn")[0]) },
		func(b *testing.B) float64 { return pings(b, siteWith(b, "").up("sgsn1").Process) })
}

// BenchmarkLatency has pings through TUN from a plain client. On the portable path a node never pauses.
func BenchmarkLatency(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	loads := []load.Options{{Rate: 1000}, {Rate: 20_000}, {InFlight: 1}}
	for i, name := range []string{"low", "medium", "one-by-one"} {
		for _, server := range []string{"osmo-ggsn", "plmn", "plmn-portable"} {
			b.Run(name+"/"+server, func(b *testing.B) {
				if server == "plmn-portable" {
					b.Setenv("PLMN_PORTABLE_IO", "1")
				}
				if server == "osmo-ggsn" {
					testkit.Osmocom(b, "ggsn")
				} else {
					siteWith(b, "").up("ggsn", "--tun")
				}
				b.Setenv("PLMN_PORTABLE_IO", "1")
				_, r := efficiency(b, loads[i])
				report(b, 1000*r.Latency.P50, "µs-p50")
				report(b, 1000*r.Latency.P99, "µs-p99")
			})
		}
	}
}

// BenchmarkAgainstTheFirstRelease plays a virtual hour of 1,000 terminals on the binary that PLMN_FIRST names, and on this one.
func BenchmarkAgainstTheFirstRelease(b *testing.B) {
	if os.Getenv("PLMN_FIRST") == "" {
		b.Skip("PLMN_FIRST must name a binary of the first release, as scripts/figures has it do")
	}
	file := testkit.File(b, "hour.yaml", "terminals: [{name: t, count: 1000}]\nsteps: [t attach, workload: {duration: 1h, items: 1000}]")
	seconds := func(program string) float64 {
		command := exec.CommandContext(b.Context(), program, "run", file, "--clock", "virtual")
		command.Env = commandEnv()
		require.NoError(b, command.Run())
		return (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds()
	}
	var first, own float64
	const turns = 3 // so that a slow spell of the machine meets both
	for range turns {
		first += seconds(os.Getenv("PLMN_FIRST")) / turns
		own += seconds(os.Args[0]) / turns
	}
	report(b, first, "CPU-s-first")
	report(b, own, "CPU-s")
	report(b, own/first, "times")
}

func BenchmarkSessions(b *testing.B) {
	if o := (load.Options{Work: "sessions"}); testkit.IsolatedBenchmark(b) {
		compared(b, "sessions/CPU-s", osmoGGSN(o), ourGGSN(o))
	}
}

func BenchmarkCapture(b *testing.B) {
	if testkit.IsolatedBenchmark(b) {
		for name, flags := range map[string][]string{"without": nil, "with": {"--pcap", filepath.Join(b.TempDir(), "load.pcap")}} {
			b.Run(name, func(b *testing.B) {
				rates, r := efficiency(b, load.Options{Duration: time.Second}, []*os.Process{siteWith(b, "").up(append(flags, "ggsn")...).Process})
				report(b, rates[0], "pings/CPU-s")
				report(b, r.PerSecond, "pings/s")
			})
		}
	}
}

func BenchmarkAttaches(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	o := load.Options{Work: "attaches"}
	siteWith(b, "").up("ggsn", "vs")
	compared(b, "attaches/CPU-s",
		func(b *testing.B) float64 {
			rates, r := efficiency(b, o, testkit.Osmocom(b, "hlr", "sgsn"))
			require.Less(b, r.Lost+r.Refused, r.Completed/20, "it leaves a few unanswered")
			return rates[0]
		},
		func(b *testing.B) float64 {
			s := siteWith(b, "")
			return rate(b, o, s.up("hlr").Process, s.up("sgsn1").Process)
		})
}

func BenchmarkContextsHeld(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	b.Run("osmo-ggsn", func(b *testing.B) {
		testkit.Osmocom(b, "ggsn")
		_, r := efficiency(b, load.Options{Work: "contexts", Count: 2000, Keep: true})
		report(b, float64(r.Completed), "contexts")
	})
	for _, count := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("plmn-", count), func(b *testing.B) {
			ggsn := siteWith(b, "").up("ggsn", "--pool", "10.0.0.0/8").Process
			rates, r := efficiency(b, load.Options{Work: "contexts", Count: count, Duration: time.Minute}, []*os.Process{ggsn})
			report(b, float64(r.Completed), "contexts")
			report(b, rates[0], "creates/CPU-s")
			report(b, rate(b, load.Options{Count: count, Gateway: netip.MustParseAddr("10.0.0.1")}, ggsn), "pings/CPU-s")
			report(b, peakMiB(b, ggsn), "MiB")
		})
	}
}

func BenchmarkTerminalsHeld(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	for _, count := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			s := siteWith(b, fmt.Sprintf("subscribers: {imsi: 001010000000001, count: %d}", count))
			names := []string{"hlr", "ggsn", "vs", "sgsn1"}
			var nodes [][]*os.Process
			for _, name := range names {
				nodes = append(nodes, []*os.Process{s.up(name, "--pool", "10.0.0.0/8").Process})
			}
			rates, r := efficiency(b, load.Options{Work: "terminals", Count: count, Duration: time.Minute, Keep: true}, nodes...)
			report(b, float64(r.Completed), "terminals")
			var memory float64
			for i, name := range names {
				report(b, rates[i], name+"-attaches/CPU-s")
				memory += peakMiB(b, nodes[i][0])
			}
			report(b, memory, "MiB")
		})
	}
}

// A bridge is an SGSN with one context, whose terminal is a TUN device in the namespace "phone".
type bridge struct{ ready chan error }

func (r bridge) Start(env *node.Env) error {
	var gn *gtp.Endpoint
	var far gtp.Tunnel
	device, err := env.OpenDevice(node.DeviceConfig{Name: "phone0", MTU: 1400, Namespace: "phone"}, node.Each(func(p node.Packet) { gn.SendData(far, p.Data) }))
	if err != nil {
		return err
	}
	gn, err = gtp.Open(env, netip.MustParseAddr("127.0.3.1"), 0, gtp.Handler{Data: func(_ gtp.TEID, packet []byte) bool {
		device.Write(packet)
		return true
	}, Broken: func(gtp.Tunnel) {}})
	if err != nil {
		return err
	}
	imsi, _ := gsm.ParseIMSI("001010000000001")
	gn.Request(netip.MustParseAddr("127.0.0.2"), gtp.New(gtp.CreatePDPContextRequest, 0, gtp.IMSI(imsi), gtp.TagSelectionMode.Uint(0xfd),
		gtp.TagTEIDData.Uint(1), gtp.TagTEIDControl.Uint(1), gtp.TagNSAPI.Uint(5), gtp.EndUserAddress(gsm.PDPAddress{Type: gsm.IPv4}),
		gtp.TagAPN.Of([]byte("\x08internet")), gn.Self(), gn.Self(), gtp.TagMSISDN.Of([]byte{0x91, 0x11}), gtp.QoS(2, qos.BestEffort()),
	), func(in *gtp.Incoming) {
		if !in.Accepted() {
			r.ready <- errors.New("no context")
			return
		}
		address, _ := gsm.DecodePDPAddress(in.Get(gtp.TagEndUserAddress))
		far = gtp.Tunnel{Addr: in.GSN(1), TEID: in.Tunnel(gtp.TagTEIDData)}
		r.ready <- device.SetAddresses([]netip.Prefix{netip.PrefixFrom(address.V4, 32)})
	})
	return nil
}

// transfer moves a file through a GGSN's TUN device with curl, checks it, and returns the megabytes per second of the GGSN's CPU time.
func transfer(tb testing.TB, ggsn *os.Process, upload bool, megabytes int) float64 {
	tb.Helper()
	d := live.New(driver.Options{Seed: uint64(time.Now().UnixNano())})
	r := bridge{make(chan error, 1)}
	defer d.Close()
	_, err := d.Start("bridge", r)
	require.NoError(tb, err)
	require.NoError(tb, <-r.ready)
	content := make([]byte, megabytes*1_000_000)
	got := make(chan []byte, 1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	l, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "10.45.0.1:0")
	require.NoError(tb, err)
	defer l.Close()
	go func() {
		_ = http.Serve(l, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			body, _ := io.ReadAll(request.Body)
			got <- body
			if !upload {
				_, _ = w.Write(content)
			}
		}))
	}()
	args := []string{"netns", "exec", "phone", "curl", "-sS", "--noproxy", "*", "-m", "60", "http://" + l.Addr().String()}
	if upload {
		args = append(args, "-T", testkit.File(tb, "upload", content))
	}
	before := cpu(tb, ggsn)
	testkit.Need(tb, "curl")
	downloaded := testkit.Output(tb, "ip", args...)
	spent := cpu(tb, ggsn) - before
	require.Equal(tb, crc32.ChecksumIEEE(content), crc32.ChecksumIEEE(append(<-got, downloaded...)))
	return float64(megabytes) / spent.Seconds()
}

func TestTCPSurvivesTheOffloads(t *testing.T) {
	if testkit.Isolated(t) {
		testkit.Output(t, "ip", "netns", "add", "phone")
		ggsn := siteWith(t, "").up("ggsn", "--tun").Process
		transfer(t, ggsn, false, 5)
		transfer(t, ggsn, true, 5)
	}
}

func BenchmarkTCP(b *testing.B) {
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	testkit.Output(b, "ip", "netns", "add", "phone")
	for _, direction := range []string{"down", "up"} {
		b.Run(direction, func(b *testing.B) {
			compared(b, "MB/CPU-s",
				func(b *testing.B) float64 { return transfer(b, testkit.Osmocom(b, "ggsn")[0], direction == "up", 200) },
				func(b *testing.B) float64 {
					return transfer(b, siteWith(b, "").up("ggsn", "--tun").Process, direction == "up", 200)
				})
		})
	}
}
