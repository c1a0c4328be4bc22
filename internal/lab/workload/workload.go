// Package workload makes the operations of a run: random ones, or those of a CSV file. They
// depend on the seed alone, so every scheme gets the same.
package workload

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/scheme"
)

const (
	// MaxOperations is how many operations a workload may expect to make. Each stays in the history.
	MaxOperations = 20_000_000
	maxTotal      = 5 * MaxOperations
	maxItemBytes  = 1 << 30
)

// A Workload is the settings. Times between events are exponential, with the means given here; 0 is never.
type Workload struct {
	Duration time.Duration `yaml:"duration" range:"1ms 8760h"`
	// Items have the IDs 1 to Items, the most popular first.
	Items    int `yaml:"items" range:"1 1000000"`
	ItemSize int `yaml:"item_size" range:"0 65536"`

	ReadEvery   time.Duration `yaml:"read_every" range:"0s 8760h"`  // at each terminal that is awake
	WriteEvery  time.Duration `yaml:"write_every" range:"0s 8760h"` // in the whole database
	Access      Access        `yaml:"access"`
	WriteAccess Access        `yaml:"write_access"`
	Skew        float64       `yaml:"skew" range:"0 10"`
	HotItems    float64       `yaml:"hot_items" range:"0 1"`
	HotShare    float64       `yaml:"hot_share" range:"0 1"`

	Awake  time.Duration `yaml:"awake" range:"1ms 8760h"`
	Asleep time.Duration `yaml:"asleep" range:"0s 8760h"`
	// Silent makes a terminal sleep by losing coverage, and not by detaching.
	Silent    bool          `yaml:"silent"`
	MoveEvery time.Duration `yaml:"move_every" range:"0s 8760h"`

	// CSV names a file of events that take the place of the random ones.
	CSV    string `yaml:"csv"`
	script []Event
}

// Access is how items are chosen.
type Access string

// The patterns.
const (
	Uniform Access = "uniform"
	Zipf    Access = "zipf"
	HotCold Access = "hotcold"
)

// UnmarshalText implements [encoding.TextUnmarshaler].
func (a *Access) UnmarshalText(text []byte) error {
	known := []string{string(Uniform), string(Zipf), string(HotCold)}
	*a = Access(strings.ToLower(string(text)))
	if !slices.Contains(known, string(*a)) {
		return textfile.Unknown("pattern", string(text), known)
	}
	return nil
}

// Defaults implements [yamlfile.Defaulter].
func (w *Workload) Defaults() {
	*w = Workload{
		Duration: time.Minute, Items: 100, ItemSize: 256, ReadEvery: 10 * time.Second, WriteEvery: 10 * time.Second,
		Access: Zipf, WriteAccess: Uniform, Skew: 0.8, HotItems: 0.2, HotShare: 0.8, Awake: 5 * time.Minute,
	}
}

// Fits returns an error if the workload is too large for a number of terminals, or names more of them or of the cells.
func (w *Workload) Fits(terminals, cells int) error {
	if terminals == 0 {
		return errors.New("a workload needs terminals")
	}
	if size := len(w.IDs()) * w.ItemSize; size > maxItemBytes {
		return fmt.Errorf("the items would take %d MiB: the limit is %d", size>>20, maxItemBytes>>20)
	}
	for _, e := range w.script {
		if e.Terminal >= terminals || e.Cell > cells {
			return fmt.Errorf("%s:%d: there are only %d terminals and %d cells", w.CSV, e.line, terminals, cells)
		}
	}
	if n := w.operations(terminals); n > MaxOperations && w.CSV == "" {
		return fmt.Errorf("the workload would make about %.0f operations: the limit is %d", n, MaxOperations)
	}
	return nil
}

// operations returns about how many the workload makes.
func (w *Workload) operations(terminals int) float64 {
	if w.CSV != "" {
		return float64(len(w.script))
	}
	count := func(every time.Duration) float64 {
		if every == 0 {
			return 0
		}
		return w.Duration.Seconds() / every.Seconds()
	}
	return count(w.WriteEvery) + float64(terminals)*(count(w.ReadEvery)+count(w.MoveEvery)+2*count(w.Awake+w.Asleep))
}

// Expected returns a little more than the likely number of operations.
func (w *Workload) Expected(terminals int) int { return int(1.01 * w.operations(terminals)) }

// A Total is the work of all the workloads of a run.
type Total struct{ work float64 }

// Add counts the operations and the items of one more workload, and returns an error once they are too many.
func (t *Total) Add(w *Workload, terminals int) error {
	t.work += w.operations(terminals) + float64(w.Items)
	if t.work > maxTotal {
		return fmt.Errorf("the workloads up to this one have more than %d operations and items together", maxTotal)
	}
	return nil
}

// IDs returns the items that must exist when the workload starts.
func (w *Workload) IDs() (ids []scheme.ID) {
	if w.CSV == "" {
		for i := range w.Items {
			ids = append(ids, scheme.ID(i+1))
		}
	}
	for _, e := range w.script {
		if e.Kind == Read || e.Kind == Write {
			ids = append(ids, e.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// Kind is what an event does.
type Kind string

// The kinds.
const (
	Read  Kind = "read"
	Write Kind = "write"
	Sleep Kind = "sleep"
	Wake  Kind = "wake"
	Move  Kind = "move"
)

// An Event is one operation.
type Event struct {
	At       time.Duration
	Kind     Kind
	Terminal int // from 0
	ID       scheme.ID
	Cell     int // from 1
	line     int
}

// A Stream returns events in order of time, and then false.
type Stream func() (Event, bool)

// Streams returns the events, in streams that run side by side.
func (w *Workload) Streams(seed uint64, terminals, cells int) []Stream {
	if rest := w.script; w.CSV != "" {
		return []Stream{func() (e Event, ok bool) {
			ok = len(rest) > 0
			if ok {
				e, rest = rest[0], rest[1:]
			}
			return e, ok
		}}
	}
	r := driver.NewRand(seed, "writes", 0)
	written := w.picker(w.WriteAccess)
	at := time.Duration(0)
	streams := []Stream{func() (Event, bool) {
		at += w.gap(r, w.WriteEvery)
		return Event{At: at, Kind: Write, ID: written(r)}, at < w.Duration
	}}
	read := w.picker(w.Access)
	for n := range terminals {
		streams = append(streams, w.terminal(driver.NewRand(seed, "terminal", n), n, cells, read))
	}
	return streams
}

func (w *Workload) gap(r *rand.Rand, mean time.Duration) time.Duration {
	if mean == 0 {
		return w.Duration
	}
	return time.Duration(min(r.ExpFloat64()*float64(mean), float64(w.Duration)))
}

// terminal returns one terminal's events. It ends awake.
func (w *Workload) terminal(r *rand.Rand, n, cells int, pick func(*rand.Rand) scheme.ID) Stream {
	awake := w.Awake
	if w.Asleep == 0 {
		awake = 0
	}
	var at time.Duration
	var asleep bool
	return func() (Event, bool) {
		e := Event{Terminal: n, Kind: Wake}
		if asleep {
			at, asleep = min(at+w.gap(r, w.Asleep), w.Duration), false
			e.At = at
			return e, true
		}
		// The gaps have no memory, so all three may be drawn anew each time.
		read := w.gap(r, w.ReadEvery)
		move := w.gap(r, w.MoveEvery)
		sleep := w.gap(r, awake)
		first := min(read, move, sleep)
		at += first
		switch first {
		case read:
			e.Kind = Read
			e.ID = pick(r)
		case move:
			e.Kind = Move
			e.Cell = 1 + r.IntN(cells)
		default:
			e.Kind = Sleep
			asleep = true
		}
		e.At = at
		return e, at < w.Duration
	}
}

// Weights returns the chance of each item under a pattern.
func (w *Workload) Weights(a Access) []float64 {
	weights, sum := make([]float64, w.Items), 0.0
	hot := int(math.Round(w.HotItems * float64(w.Items)))
	for i := range weights {
		switch {
		case a == Zipf:
			weights[i] = math.Pow(float64(i+1), -w.Skew)
		case a == Uniform || hot == 0 || hot == w.Items:
			weights[i] = 1
		case i < hot:
			weights[i] = w.HotShare / float64(hot)
		default:
			weights[i] = (1 - w.HotShare) / float64(w.Items-hot)
		}
		sum += weights[i]
	}
	for i := range weights {
		weights[i] /= sum
	}
	return weights
}

func (w *Workload) picker(a Access) func(*rand.Rand) scheme.ID {
	upTo := w.Weights(a)
	for i := 1; i < len(upTo); i++ {
		upTo[i] += upTo[i-1]
	}
	return func(r *rand.Rand) scheme.ID {
		i, _ := slices.BinarySearch(upTo, r.Float64())
		return scheme.ID(min(i+1, len(upTo)))
	}
}

// Value returns the nth value of an item, of a given size. Values differ as far as the size allows.
func Value(id scheme.ID, n, size int) []byte {
	word := fmt.Sprintf("%d:%d ", n, id)
	return []byte(strings.Repeat(word, size/len(word)+1)[:size])
}
