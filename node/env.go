package node

import (
	"context"
	"log/slog"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/plmn/plmn/gsm"
)

// Env is all that a node knows of the world. A driver makes one for each start of a node.
type Env struct {
	Wires
	Clock
	Rand *rand.Rand
	Log  *slog.Logger
	// Misbehave, if not nil, says what the node is to do with each request. It is how a test makes a node fail.
	Misbehave func(procedure string, imsi gsm.IMSI) Quirk

	delayed int
	counts  map[Event]uint64
}

// An Event is something that a node counts, such as {"attach", "accepted"} or {"drop", "unknown TEID"}.
// Both strings come from small fixed sets.
type Event struct{ Kind, Outcome string }

// Count counts an event.
func (e *Env) Count(kind, outcome string) { e.Add(kind, outcome, 1) }

// Add counts an event n times.
func (e *Env) Add(kind, outcome string, n int) {
	if e.counts == nil {
		e.counts = map[Event]uint64{}
	}
	e.counts[Event{kind, outcome}] += uint64(n)
}

// Drop counts a packet that the node throws away.
func (e *Env) Drop(reason string) {
	e.Count("drop", reason)
	if e.Log.Enabled(context.Background(), slog.LevelDebug) {
		e.Log.Debug("dropped a packet", "reason", reason)
	}
}

// Malformed counts a packet that did not decode, and logs why.
func (e *Env) Malformed(err error) {
	e.Count("drop", "malformed")
	e.Log.Info("dropped a malformed packet", "error", err)
}

// Counts returns a copy of the counters.
func (e *Env) Counts() map[Event]uint64 { return maps.Clone(e.counts) }

// Random fills b with random bytes.
func (e *Env) Random(b []byte) {
	for i := range b {
		b[i] = byte(e.Rand.Uint32())
	}
}

// A Quirk is what a node does with one request in place of serving it at once. The zero value is to serve it.
type Quirk struct {
	// Ignore drops the request. Refuse answers it with Cause, which is a number of the request's protocol.
	Ignore, Refuse bool
	Cause          uint8
	// Delay is how long the request waits before it is served.
	Delay time.Duration
}

// QuirkFor asks [Env.Misbehave] about a request, and counts a quirk. imsi is the zero value if the subscriber is not known.
func (e *Env) QuirkFor(procedure string, imsi gsm.IMSI) (q Quirk) {
	if e.Misbehave != nil {
		q = e.Misbehave(procedure, imsi)
	}
	if q != (Quirk{}) {
		e.Count("misbehaviour", procedure)
	}
	return q
}

// maxDelayed is how many requests and packets are postponed at once. More are dropped.
const maxDelayed = 1 << 16

// Postpone is [Clock.After] for the requests and packets that are late on purpose, of which there is a limit.
func (e *Env) Postpone(delay time.Duration, serve func()) {
	if e.delayed >= maxDelayed {
		e.Drop("too many delayed requests")
		return
	}
	e.delayed++
	e.After(delay, func() {
		e.delayed--
		serve()
	})
}
