package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// Options are the settings of one run.
type Options struct {
	Driver driver.Driver
	Seed   uint64
	// Scheme, if it has a name, takes the place of the scenario's.
	Scheme scheme.Scheme
	// Started, if not nil, is called when the nodes have their sockets.
	Started func()
	// Report, if not nil, gets each step as it ends.
	Report func(*Step, stage.Outcome, time.Duration)
	// Judged, if not nil, gets each case as it ends. Quick skips the slow ones.
	Judged func(Verdict)
	Quick  bool
	// Patient is for runs in which packets are lost on purpose. Looks wait for minutes, a ping or
	// a read that fails is tried again, and neither times nor counts are checked.
	Patient bool
	// Direct, if not nil, is called as the conductor once the network is up. It says when the steps begin, and when the run ends.
	Direct func(steps func(done func(error)), end func(error))
}

// A Run is a scenario that is ready to play.
type Run struct {
	Options
	*stage.Stage
	scenario *Scenario
	cast     *script.Cast
	steps    []prepared
	cases    [][]prepared
	called   int // steps that calls have unfolded to
	ops      []history.Op
	start    time.Duration
	result   Result
	playing  *sequence
}

// A Result is the figures of a run.
type Result struct {
	Scheme   string `json:"scheme"`
	Seed     uint64 `json:"seed"`
	Attaches uint64 `json:"attaches"`
	history.Tally
	StaleReads     int     `json:"stale_reads"`
	RadioBytesUp   uint64  `json:"radio_bytes_up"`
	RadioBytesDown uint64  `json:"radio_bytes_down"`
	Seconds        float64 `json:"seconds"`

	Steps []StepResult `json:"steps,omitempty"`
	Cases []Verdict    `json:"cases,omitempty"`

	History []history.Op `json:"-"`
}

// Play starts the network, plays the steps until one fails or ctx ends, and closes the network.
// The result holds what happened until then.
func (r *Run) Play(ctx context.Context) (*Result, error) {
	var failure error
	r.result.Steps = unplayed(r.steps)
	r.playing = new(sequence)
	err := r.Driver.Await(ctx, func(done func()) {
		end := func(err error) {
			failure = err
			done()
		}
		r.startAll(func(err error) {
			switch {
			case err != nil:
				end(err)
			case r.Direct != nil:
				r.Direct(r.playSteps, end)
			default:
				r.playSteps(end)
			}
		})
	})
	if r.cast.Size() > 0 { // even after a signal, so that nothing is left at somebody's node
		_ = r.Driver.Await(context.WithoutCancel(ctx), func(done func()) {
			r.playing.over = true
			r.cast.Leave(done)
		})
	}
	elapsed := r.Driver.Now()
	err = errors.Join(err, r.Close())
	if r.start == 0 { // the network never came up
		elapsed = 0
	}
	elapsed -= r.start
	totals, stale := r.Totals(), history.Stale(r.ops)
	result := &Result{
		Scheme: r.Network.Scheme.Name, Seed: r.Seed, Attaches: r.Counts()[stage.Terminals][node.Event{Kind: "attach", Outcome: "accepted"}],
		Tally: r.Tally, StaleReads: len(stale), RadioBytesUp: totals.RadioUp, RadioBytesDown: totals.RadioDown,
		Seconds: elapsed.Seconds(), History: r.ops, Steps: r.result.Steps, Cases: r.result.Cases,
	}
	if failure == nil && len(stale) > 0 && r.Network.Scheme.Lease > 0 {
		failure = fmt.Errorf("%s read a stale item %v at %v, which %s promises never to do", stale[0].Client, stale[0].Key(), stale[0].Start, result.Scheme)
	}
	return result, cmp.Or(failure, err)
}

// startAll starts the nodes, then the peers, and then the terminals, so that each finds what it needs at the first try.
func (r *Run) startAll(done func(error)) {
	if err := r.setUp(); err != nil {
		done(err)
		return
	}
	if r.Started != nil {
		r.Started()
	}
	switchOn := func(err error) {
		for i := 0; err == nil && i < len(r.Terminals); i++ {
			err = r.Terminals[i].SwitchOn()
		}
		r.start = r.Driver.Now()
		done(err)
	}
	r.WhenReady(func(err error) {
		if err != nil {
			switchOn(err)
		} else {
			r.cast.Start(switchOn)
		}
	})
}

func (r *Run) playSteps(done func(error)) {
	r.start = r.Driver.Now()
	r.playing = &sequence{Run: r, steps: r.steps, ended: r.noteStep, done: func(err error) {
		switch {
		case isSkip(err):
			done(nil)
		case err != nil:
			done(err)
		default:
			r.playCase(0, done)
		}
	}}
	r.playing.play()
}

func (r *Run) setUp() error {
	values := map[record.Key][]byte{}
	for _, step := range r.scenario.allSteps() {
		if w := step.Workload; w != nil {
			for _, id := range w.IDs() {
				values[record.Key{Number: id}] = workload.Value(id, 0, w.ItemSize)
			}
		}
	}
	for key, value := range r.scenario.Items {
		values[key] = []byte(value)
	}
	var items []record.Item
	for _, key := range slices.SortedFunc(maps.Keys(values), record.Key.Compare) {
		items = append(items, record.Item{ID: key.ID(), Value: record.Content{Key: key, Data: values[key]}.Encode()})
	}
	db, err := r.Store()
	if err == nil {
		err = cmp.Or(db.PutAll(items), r.Start())
	}
	return err
}
