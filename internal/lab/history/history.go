// Package history records reads and writes as their callers saw them, and finds the stale ones.
// It knows nothing of any scheme.
package history

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"slices"
	"sort"
	"time"

	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

// Kind is the kind of an operation.
type Kind string

// The kinds.
const (
	Read  Kind = "read"
	Write Kind = "write"
)

// An Op is one read or write. Its times are true ones, since the start of the run.
type Op struct {
	Client string    `json:"client"`
	Kind   Kind      `json:"op"`
	ID     scheme.ID `json:"id"`
	// Name takes the place of the ID for a named item.
	Name  string        `json:"name,omitempty"`
	Start time.Duration `json:"start_ns"`
	End   time.Duration `json:"end_ns"`
	// Version is 0 for a deletion, and for a read of an item that does not exist.
	Version uint64        `json:"version"`
	CRC     uint32        `json:"crc32"` // of the value
	Source  scheme.Source `json:"source,omitempty"`
	// Had is the version that the terminal had when the read began, whatever its mark.
	Had uint64 `json:"had,omitempty"`
	// Deletes says that a write is a deletion.
	Deletes bool `json:"deletes,omitempty"`
	// Error is set if the operation failed. A write that failed may have been made all the same, at any time since its start.
	Error string `json:"error,omitempty"`

	// Rank orders an item's values. It is the version, unless a [Journal] says otherwise.
	Rank uint64 `json:"-"`
	// Direct says that the value was written past the database node. Caches may lag behind such a write until its end.
	Direct bool `json:"-"`
}

// Key returns the item's key.
func (op *Op) Key() record.Key { return record.Key{Name: op.Name, Number: op.ID} }

// Stale returns the reads that gave an older value than an operation that had ended before they began.
func Stale(ops []Op) (stale []Op) {
	rises := risesOf(ops)
	for i := range ops {
		op := &ops[i]
		if op.Kind != Read || op.Error != "" {
			continue
		}
		own := rises[op.Key()]
		before := sort.Search(len(own), func(j int) bool { return own[j].at >= op.Start }) // what ends at the instant of a start overlaps it
		if before > 0 && op.Rank < own[before-1].rank {
			stale = append(stale, *op)
		}
	}
	slices.SortStableFunc(stale, func(a, b Op) int { return cmp.Compare(a.Start, b.Start) })
	return stale
}

// A rise is a moment from which an item is known to have had a newer value than before.
type rise struct {
	at   time.Duration
	rank uint64
}

// risesOf returns those of each item, in order.
func risesOf(ops []Op) map[record.Key][]rise {
	rises := map[record.Key][]rise{}
	for i := range ops {
		op := &ops[i]
		if op.Error != "" || op.Kind == Read && op.Direct {
			continue
		}
		own := rises[op.Key()]
		if n := len(own); n == 0 || op.Rank > own[n-1].rank || op.End < own[n-1].at {
			rises[op.Key()] = append(own, rise{op.End, op.Rank})
		}
	}
	for _, own := range rises {
		slices.SortFunc(own, func(a, b rise) int { return cmp.Compare(a.at, b.at) })
		for j := 1; j < len(own); j++ {
			own[j].rank = max(own[j].rank, own[j-1].rank)
		}
	}
	return rises
}

// WriteJSON writes one line an operation.
func WriteJSON(w io.Writer, ops []Op) error {
	buffer := bufio.NewWriter(w)
	lines := json.NewEncoder(buffer)
	for i := range ops {
		if err := lines.Encode(&ops[i]); err != nil {
			return err
		}
	}
	return buffer.Flush()
}

// Tally counts operations by their outcome. Reads includes those that failed, and Writes does not.
type Tally struct {
	Reads        int `json:"reads"`
	MTHits       int `json:"mt_hits"`
	VSHits       int `json:"vs_hits"`
	DBReads      int `json:"db_reads"`
	FailedReads  int `json:"failed_reads"`
	Writes       int `json:"writes"`
	FailedWrites int `json:"failed_writes"`
}

// Add counts an operation.
func (t *Tally) Add(op *Op) {
	switch {
	case op.Kind == Write && op.Error != "":
		t.FailedWrites++
		return
	case op.Kind == Write:
		t.Writes++
		return
	case op.Error != "":
		t.FailedReads++
	case op.Source == scheme.FromTerminal:
		t.MTHits++
	case op.Source == scheme.FromServer:
		t.VSHits++
	default:
		t.DBReads++
	}
	t.Reads++
}

// HitRatios returns the paper's H1, the share of answered reads that the terminal's copy served,
// and H2, the share of the others that the validation server's did.
func (t Tally) HitRatios() (terminal, server float64) {
	return float64(t.MTHits) / float64(max(t.Reads-t.FailedReads, 1)), float64(t.VSHits) / float64(max(t.VSHits+t.DBReads, 1))
}
