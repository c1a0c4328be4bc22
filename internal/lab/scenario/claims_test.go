package scenario

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/message"
)

// The claims of the paper's table 2, each as an experiment on the GPRS radio with L = 10 s and w = 10.
// `go test ./internal/lab/scenario -run Claim -v` prints the figures of docs/schemes.md.

// An experiment is what the radio carried from the last step on.
type experiment struct {
	*Result
	up, downBytes           int
	requests, busiestSecond int
}

func claim(t *testing.T, terminals int, steps string, figure func(experiment) float64) (ts, as, vs float64) {
	t.Helper()
	var figures []float64
	for _, name := range []string{"ts", "as", "vs-paper", "vs"} {
		plan := parse(t, "network: {radio: gprs}\nitems: {1: a, 2: b}\nterminals: [{name: t, count: %d, cell: 1, cache_size: 20}]\nsteps: [t attach, %s]", terminals, steps)
		var capture bytes.Buffer
		e := experiment{Result: simulation{scheme: name, capture: &capture}.pass(t, plan)}
		perSecond := map[time.Duration]int{}
		from := plan.Steps[len(plan.Steps)-1].At
		d := trace.Decoder{Name: true, Emit: func(m *trace.Message) {
			switch {
			case m.Link != trace.Um || m.Time < from || !strings.HasPrefix(m.Detail, "cache"):
			case m.Dst.Port() == 4729 && m.Name != "MBMS broadcast":
				e.up++
				if strings.HasPrefix(m.Detail, "cache Request") || m.Detail == "cache Fetch" {
					e.requests++
					perSecond[m.Time/time.Second]++
				}
				e.busiestSecond = max(e.busiestSecond, perSecond[m.Time/time.Second])
			default:
				e.downBytes += len(m.Named.Get(message.Packet))
			}
		}}
		require.NoError(t, d.Read(t.Context(), &capture))
		figures = append(figures, figure(e))
	}
	t.Logf("ts, as, vs-paper, vs: %.4g", figures)
	return figures[0], figures[1], figures[3]
}

func hits(e experiment) float64 { return float64(e.MTHits) }

func TestClaimLongestAbsence(t *testing.T) {
	away := func(span string) []float64 {
		ts, as, vs := claim(t, 1, "t get 1, t detach, wait "+span+", t attach, t get 1", hits)
		return []float64{ts, as, vs}
	}
	require.Equal(t, []float64{1, 1, 1}, away("85s"))
	require.Equal(t, []float64{0, 1, 1}, away("101s"), "ts loses its cache after wL")
	require.Equal(t, []float64{0, 1, 1}, away("24h"))
}

func TestClaimUplinkForUpkeep(t *testing.T) { // the messages of a read that are not the first fetch of an item
	ts, as, vs := claim(t, 1, "{at: 2s, workload: {duration: 1h, items: 100, asleep: 1m}}", func(e experiment) float64 {
		return 100 * float64(e.up-e.VSHits-e.DBReads) / float64(e.Reads)
	})
	require.Less(t, ts, 1.0)
	require.Less(t, as, 5.0)
	require.Greater(t, vs, 20.0)
}

func TestClaimDelayOfACachedRead(t *testing.T) {
	ts, as, vs := claim(t, 4, "workload: {duration: 1h, items: 10, write_every: 0s}", func(e experiment) float64 {
		var sum time.Duration
		for _, op := range e.History {
			if op.Source == "mt" {
				sum += op.End - op.Start
			}
		}
		return sum.Seconds() * 1000 / hits(e)
	})
	require.InEpsilon(t, 5000, ts, 0.05)
	require.Less(t, as, 1.0)
	require.InDelta(t, 160, vs, 30, "half of the reads find the lease over, and cost a round trip")
}

func downBytes(e experiment) float64 { return float64(e.downBytes) }

func TestClaimIDsThatNobodyCaches(t *testing.T) {
	ts, as, vs := claim(t, 1, "{at: 2s, workload: {duration: 1h, read_every: 0s}}", downBytes)
	require.Positive(t, ts)
	require.Zero(t, as+vs)
}

func TestClaimSendingToAbsentTerminals(t *testing.T) {
	ts, as, vs := claim(t, 4, "t get 1, t detach, {at: 30s, workload: {duration: 1h, items: 1, read_every: 0s}}", downBytes)
	require.Positive(t, ts)
	require.Zero(t, as+vs)
}

func TestClaimBursts(t *testing.T) {
	ts, as, vs := claim(t, 40, "{at: 10s, workload: {duration: 10m, item_size: 64}}", func(e experiment) float64 {
		return float64(e.busiestSecond) / (float64(e.requests) / 600)
	})
	require.Greater(t, ts, 2*max(as, vs))
}

func TestClaimWorkToFindChanges(t *testing.T) { // the bytes that an idle terminal must read for one hour of updates
	ts, as, vs := claim(t, 1, "t get 1, t get 2, {at: 30s, workload: {duration: 1h, read_every: 0s}}", func(e experiment) float64 {
		return downBytes(e) / map[bool]float64{true: 4, false: 1}[e.Scheme == "ts"] // which broadcasts in all four cells
	})
	require.Greater(t, ts, 50*max(as, vs))
}
