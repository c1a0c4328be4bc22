package scenario

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

var (
	schedules = flag.Uint64("schedules", 200, "how many random fault schedules to play")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first schedule")
)

// A plotter writes a scenario of random faults.
type plotter struct {
	*rand.Rand
	text  strings.Builder
	at    int // in ms
	steps []timedStep
}

type timedStep struct {
	at   int
	text string
}

func (p *plotter) pick(choices ...string) string { return choices[p.IntN(len(choices))] }
func (p *plotter) terminal() string              { return fmt.Sprint("t", 1+p.IntN(4)) }
func (p *plotter) item() int                     { return 1 + p.IntN(4) }
func (p *plotter) anyone() string                { return p.pick(p.terminal(), p.node()) }

func (p *plotter) node() string {
	return p.pick("vs", "vs", "db", "db", "ggsn", "hlr", "sgsn1", "sgsn2", "bss1", "bss3")
}

func (p *plotter) step(format string, args ...any) {
	p.steps = append(p.steps, timedStep{p.at, fmt.Sprintf(format, args...)})
}

func (p *plotter) writeSteps() {
	slices.SortStableFunc(p.steps, func(a, b timedStep) int { return a.at - b.at })
	for _, s := range p.steps {
		fmt.Fprintf(&p.text, "  - {at: %dms, expect: {error: maybe}, background: true, %s}\n", s.at, s.text)
	}
}

// comeAndGo adds a minute's use of items that are made and deleted: three with names, and one with a number.
// The names are first written in a random order, so a restore lets them swap their IDs.
func (p *plotter) comeAndGo() {
	for p.at = 0; p.at < 60_000; p.at += 1 + p.IntN(500) {
		key := p.pick("news", "lines/4", "météo", "9")
		switch roll := p.IntN(100); {
		case roll < 14:
			p.step("do: db put %s put at %d", key, p.at)
		case roll < 22:
			p.step("do: db delete %s", key)
		case roll < 23:
			p.step("do: db sql %s written at %d", key, p.at)
		default:
			p.step("do: %s get %s", p.terminal(), key)
		}
	}
}

// soon lets up to some milliseconds pass, and half of the time none.
func (p *plotter) soon(ms int) { p.at += p.IntN(2) * p.IntN(ms) }

func (p *plotter) networkFault() {
	switch p.IntN(9) {
	case 0, 1:
		p.step("fault: {between: %s, loss: %.2f, duplicate: %.2f, reorder: %.2f, jitter: %s}",
			p.pick("[]", p.anyone()), p.Float64()/3, p.Float64()/3, p.Float64()/2, p.pick("0s", "50ms", "3s"))
	case 2:
		p.step("fault: {between: %s, and: %s, one_way: %s, loss: 1}", p.anyone(), p.pick("[]", p.node()), p.pick("yes", "no"))
	case 3:
		p.step("do: heal")
	case 4:
		p.step("do: %s drift %s", p.anyone(), p.pick("1%", "-1%"))
	case 5:
		who := p.anyone()
		p.step("do: %s pause", who)
		p.at += p.IntN(12_000)
		p.step("do: %s resume", who)
	case 6:
		who := p.terminal()
		p.step("do: %s restart", who)
		p.step("do: %s attach", who)
	default:
		who := p.node()
		p.step("do: %s crash", who)
		p.soon(5000)
		p.step("do: %s start", who)
	}
}

func (p *plotter) storageFault() {
	switch p.IntN(9) {
	case 0:
		p.step("do: db stall %dms", 1+p.IntN(8000))
	case 1:
		p.step("do: db lose commit")
	case 2:
		p.step("do: db lose log")
		fallthrough
	case 3:
		p.step("do: db sql %d written at %d", p.item(), p.at)
	case 4:
		p.step("do: db %s", p.pick("backup", "restore", "restore"))
	case 5:
		p.step("do: db crash")
		p.step("do: db restore")
		p.soon(2000)
		p.step("do: db start")
	case 6, 7:
		p.step("do: db %s", p.pick("get 1", "crash", "disconnect 0s", "disconnect 4s", "disconnect 4s"))
		p.step("do: db2 start")
		p.step("do: db2 fill %d 16", p.item())
		p.at += p.IntN(8000)
		p.step("do: db2 crash")
		p.step("do: db start")
	default:
		p.step("do: vs2 start")
		p.soon(4000)
		p.step("do: vs %s", p.pick("load", "restart"))
		p.at += p.IntN(4000)
		p.step("do: vs2 crash")
	}
	p.at++ // so that no two values written in SQL are the same
}

// schedule returns a scenario of a minute of random faults, after which every read must succeed.
// The faults are of the network, of the storage, or of both.
// One of the radios is chosen.
func schedule(seed uint64, radios ...string) (text string, itemSize int) {
	p := &plotter{Rand: driver.NewRand(seed, "schedule", 0)}
	itemSize = []int{16, 16, 600, 4000}[p.IntN(4)]
	fmt.Fprintf(&p.text, `network: {radio: %s, lease: %s, ready_timer: %s, max_holders: %s}
terminals: [{name: t, count: 4, cache_size: %d, disk: %s}]
steps:
  - db backup
  - t attach
  - background: true
    workload: {duration: 1m, items: 4, item_size: %d, read_every: 700ms, write_every: 2s, awake: 20s, asleep: %s, silent: %s, move_every: %s}
`, p.pick(radios...), p.pick("500ms", "3s", "10s", "30s"), p.pick("2s", "44s"), p.pick("5", "1000"),
		1+p.IntN(4), p.pick("yes", "no"), itemSize, p.pick("0s", "5s"), p.pick("yes", "no"), p.pick("0s", "8s"))

	storageShare := []float64{0, 0.3, 0.3, 0.9}[p.IntN(4)]
	for p.at = p.IntN(3000); p.at < 60_000; p.at += p.IntN(5000) {
		if p.Float64() < storageShare {
			p.storageFault()
		} else {
			p.networkFault()
		}
	}
	if p.IntN(3) > 0 {
		p.comeAndGo()
	}
	p.writeSteps()
	p.text.WriteString(`  - {do: heal, at: 80s}
  - {do: db start, after: 10s}
  - {say: This meets the storage faults that are left, do: db fill 1 16, after: 1m, expect: {error: maybe}}
  - {do: db fill 1 16, after: 10s, expect: {error: maybe}}
  - {do: t regain, after: 2m, expect: {error: maybe}}
  - {do: t attach, expect: {error: maybe}}
  - say: The first packet finds what a restart has lost. After a long run of lost frames, LLC may take the next 32 for repeats
    do: t ping 10.45.0.1 56 33 500ms
    after: 1m
    expect: {error: maybe}
  - {do: db fill 1 16, after: 1m}
  - t get 1
  - t get 2
  - db fill news 16
  - t get news
`)
	return p.text.String(), itemSize
}

var modelled = []string{"ideal", "ideal", "gprs"}

func TestRandomFaultsGiveNoStaleRead(t *testing.T) { playSchedules(t, *schedules, modelled...) }

// Blocks cost more, so there are a quarter as many schedules.
func TestRandomFaultsGiveNoStaleReadOverRLC(t *testing.T) {
	playSchedules(t, (*schedules+3)/4, "rlc", "{link: rlc, loss: 10%}", "{link: rlc, slots: 8, coding: 4, loss: 5%, burst: 200ms}",
		"{link: rlc, slots: 3, coding: 3, latency: 100ms}")
}

func playSchedules(t *testing.T, count uint64, radios ...string) {
	const lanes = 8
	for lane := range min(lanes, count) {
		t.Run(fmt.Sprint(lane), func(t *testing.T) {
			t.Parallel()
			var tally history.Tally
			for seed := *firstSeed + lane; seed < *firstSeed+count; seed += lanes {
				text, size := schedule(seed, radios...)
				plan := parse(t, "%s", text)
				result, err := simulation{seed: seed}.play(t, plan)
				initial := map[record.Key]string{}
				for id := scheme.ID(1); id <= 4; id++ {
					initial[record.Key{Number: id}] = string(workload.Value(id, 0, size))
				}
				if err != nil || !linearizable(result.History, initial) {
					t.Errorf("seed %d is not linearizable, or failed: %v\n%s", seed, err, keep(t, seed, text))
				}
				for _, op := range result.History {
					tally.Add(&op)
				}
			}
			t.Logf("%+v", tally)
			require.Positive(t, tally.MTHits)
		})
	}
}

// keep saves a schedule and its capture, and returns how to play it again.
func keep(t *testing.T, seed uint64, text string) string {
	t.Helper()
	var capture bytes.Buffer
	_, _ = simulation{seed: seed, capture: &capture}.play(t, parse(t, "%s", text))
	base := filepath.Join(os.TempDir(), fmt.Sprint("plmn-schedule-", seed))
	require.NoError(t, os.WriteFile(base+".yaml", []byte(text), 0o600))
	require.NoError(t, os.WriteFile(base+".pcap", capture.Bytes(), 0o600))
	return fmt.Sprintf("capture: %[1]s.pcap\nagain: plmn run %[1]s.yaml --clock virtual --seed %d", base, seed)
}

func TestRandomFaultsBreakThePaper(t *testing.T) {
	stale := 0
	for seed := range uint64(10) {
		text, _ := schedule(seed, modelled...)
		result, _ := simulation{seed: seed, scheme: "vs-paper"}.play(t, parse(t, "%s", text))
		stale += min(result.StaleReads, 1)
	}
	require.Greater(t, stale, 5)
}
