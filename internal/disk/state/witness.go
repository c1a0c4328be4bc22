package state

import (
	"fmt"
	"hash/fnv"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

const witnessFormat = "plmn witness, format 1: horizon %d ms, token %d\n"

// A Witness is a file from which the database node learns, when it starts, whether its database has been restored.
// The file's mark depends on when the file itself was made, so it also shows that the whole folder is a copy.
type Witness struct {
	path string
	log  *slog.Logger
}

// NewWitness returns the witness of a state folder.
func NewWitness(dir string, log *slog.Logger) *Witness {
	return &Witness{filepath.Join(dir, "db.witness"), log}
}

// Recall returns the latest mark and horizon, or zeros if there is no file. One that is damaged matches no database.
func (w *Witness) Recall() (mark int64, horizon time.Duration) {
	text, err := os.ReadFile(w.path)
	if err != nil {
		return 0, 0
	}
	var ms uint32
	var token uint64
	_, _ = fmt.Sscanf(string(text), witnessFormat, &ms, &token)
	sum := fnv.New64a()
	fmt.Fprint(sum, token, changedAt(w.path))
	return int64(sum.Sum64()>>1) | 1, min(time.Duration(ms)*time.Millisecond, time.Hour)
}

// Renew keeps a horizon under a new mark. If it cannot, the mark is one that no later start recalls.
func (w *Witness) Renew(horizon time.Duration) int64 {
	err := os.MkdirAll(filepath.Dir(w.path), 0o700)
	if err == nil {
		err = replace(w.path, fmt.Appendf(nil, witnessFormat, horizon.Milliseconds(), rand.Uint64()), true)
	}
	if mark, _ := w.Recall(); err == nil && mark != 0 {
		return mark
	}
	w.log.Warn("cannot keep a witness in the state folder, so the next start will hold up writes for a lease", "error", err)
	return rand.Int64() | 1
}
