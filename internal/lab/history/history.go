// Package history records reads and writes as their callers saw them, and finds the stale ones.
// It knows nothing of any scheme.
package history

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"slices"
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
	type moment struct {
		at  time.Duration
		end int // 1 for an end: what ends at the instant of a start overlaps it
		op  *Op
	}
	moments := make([]moment, 0, 2*len(ops))
	for i := range ops {
		if op := &ops[i]; op.Error == "" {
			moments = append(moments, moment{op.Start, 0, op}, moment{op.End, 1, op})
		}
	}
	slices.SortFunc(moments, func(a, b moment) int { return cmp.Or(cmp.Compare(a.at, b.at), a.end-b.end) })
	newest := map[record.Key]uint64{}
	for _, m := range moments {
		switch op := m.op; {
		case m.end == 1 && (op.Kind == Write || !op.Direct):
			newest[op.Key()] = max(newest[op.Key()], op.Rank)
		case m.end == 0 && op.Kind == Read && op.Rank < newest[op.Key()]:
			stale = append(stale, *op)
		}
	}
	return stale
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
