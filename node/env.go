package node

import (
	"context"
	"log/slog"
	"maps"
	"math/rand/v2"
)

// Env is all that a node knows of the world. A driver makes one for each start of a node.
type Env struct {
	Wires
	Clock
	Rand *rand.Rand
	Log  *slog.Logger

	counts map[Event]uint64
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
