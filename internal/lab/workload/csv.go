package workload

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/scheme"
)

const maxCSV = 256 << 20

var columns = textfile.Columns{
	"time": "time", "times": "time", "seconds": "time", "terminal": "terminal", "op": "op", "operation": "op",
	"id": "id", "item": "id", "cell": "cell",
}

// Files holds the events of the CSV files that have been read, so that workloads which name one file share them.
type Files map[string][]Event

// Load reads a workload's CSV file, if it names one. A relative path starts at the folder of the file that names it.
func (f Files) Load(w *Workload, namedIn string) error {
	if w.CSV == "" {
		return nil
	}
	if !filepath.IsAbs(w.CSV) {
		w.CSV = filepath.Join(filepath.Dir(namedIn), w.CSV)
	}
	path := filepath.Clean(w.CSV)
	if f[path] == nil {
		text, err := textfile.Read(path, maxCSV)
		if err != nil {
			return err
		}
		if f[path], err = parseCSV(w.CSV, text); err != nil {
			return err
		}
	}
	w.script = f[path]
	w.Duration = w.script[len(w.script)-1].At
	return nil
}

// Terminals returns how many terminals the CSV file names.
func (w *Workload) Terminals() (n int) {
	for _, e := range w.script {
		n = max(n, e.Terminal+1)
	}
	return n
}

func parseCSV(name, text string) (events []Event, err error) {
	err = textfile.ReadTable(name, text, columns, "op", func(r textfile.Row) error {
		e, err := parseEvent(r)
		events = append(events, e)
		return err
	})
	if err == nil && len(events) == 0 {
		err = fmt.Errorf("%s: no row follows the header", name)
	}
	slices.SortStableFunc(events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })
	return events, err
}

func parseEvent(r textfile.Row) (e Event, err error) {
	number := func(column string, least uint64) uint64 {
		n, fault := strconv.ParseUint(strings.TrimSuffix(r.Get(column), ".0"), 10, 32)
		if fault != nil || n < least {
			err = cmp.Or(err, fmt.Errorf("%s %.40q: need a whole number from %d to 4294967295", column, r.Get(column), least))
		}
		return n
	}
	e.line = r.Line
	e.Kind = Kind(strings.ToLower(r.Get("op")))
	switch e.Kind {
	case Read, Write:
		e.ID = scheme.ID(number("id", 0))
	case Move:
		e.Cell = int(number("cell", 1))
	case Sleep, Wake:
	default:
		return e, textfile.Unknown("op", r.Get("op"), []string{string(Read), string(Write), string(Sleep), string(Wake), string(Move)})
	}
	if e.Kind != Write {
		e.Terminal = int(number("terminal", 1)) - 1
	}
	const year = 365 * 24 * 3600
	seconds, fault := strconv.ParseFloat(strings.Replace(r.Get("time"), ",", ".", 1), 64)
	if inRange := seconds >= 0 && seconds <= year; fault != nil || !inRange {
		return e, errors.New("time: need the seconds since the start, up to a year")
	}
	e.At = time.Duration(seconds * float64(time.Second))
	return e, err
}
