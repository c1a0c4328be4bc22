package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/lab/workload"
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
	// Patient is for runs in which packets are lost on purpose. Looks wait for minutes, a ping or
	// a read that fails is tried again, and neither times nor counts are checked.
	Patient bool
}

// A Run is a scenario that is ready to play.
type Run struct {
	Options
	*stage.Stage
	scenario *Scenario
	commands []stage.Command
	ops      []history.Op
	start    time.Duration
	open     int // steps that have begun and not ended
	end      func(error)
}

// Prepare checks all that reading the file could not, and starts nothing.
func (s *Scenario) Prepare(o Options) (*Run, error) {
	n, err := network.New(network.Options{Config: &s.Network, Driver: o.Driver, Scheme: o.Scheme})
	if err != nil {
		return nil, s.Wrap(err)
	}
	r := &Run{Options: o, Stage: stage.New(n), scenario: s}
	r.Record = func(op history.Op) { r.ops = append(r.ops, op) }
	for _, spec := range s.Terminals {
		if _, err := r.Add(spec); err != nil {
			return nil, spec.Wrap(err)
		}
	}
	// The database gets just the test subscribers that are used, so that a run starts fast.
	for _, t := range r.Terminals {
		digits, ours := strings.CutPrefix(t.Config.IMSI.String(), "00101")
		if number, _ := strconv.Atoi(digits); ours && number <= max(network.TestSubscribers, len(r.Terminals)) {
			n.Subscribers = max(n.Subscribers, number)
		}
	}
	if err := s.checkTotal(len(r.Terminals)); err != nil {
		return nil, err
	}
	for i := range s.Steps {
		c, err := r.parse(i)
		if err != nil {
			return nil, s.Steps[i].Wrap(err)
		}
		r.commands = append(r.commands, c)
	}
	return r, nil
}

func (s *Scenario) checkTotal(terminals int) error {
	var total workload.Total
	for _, step := range s.Steps {
		if step.Workload == nil {
			continue
		}
		if err := total.Add(step.Workload, terminals); err != nil {
			return step.Wrap(cmp.Or(step.Workload.Fits(terminals, len(s.Network.Cells)), err))
		}
	}
	return nil
}

func (r *Run) parse(i int) (stage.Command, error) {
	step := &r.scenario.Steps[i]
	switch {
	case step.Fault != nil:
		return r.ParseFault(*step.Fault)
	case step.Workload != nil:
		return stage.Command{Run: func(done func(stage.Outcome)) {
			r.Stage.Play(step.Workload, r.Seed<<16+uint64(i), func() { done(stage.Outcome{}) })
		}}, step.Workload.Fits(len(r.Terminals), len(r.Config.Cells))
	case step.Do == "":
		return stage.Command{Run: func(done func(stage.Outcome)) { done(stage.Outcome{}) }}, nil
	default:
		return r.Parse(step.Do)
	}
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

	History []history.Op `json:"-"`
}

// Play starts the network, plays the steps until one fails or ctx ends, and closes the network.
// The result holds what happened until then.
func (r *Run) Play(ctx context.Context) (*Result, error) {
	var failure error
	err := r.Driver.Await(ctx, func(done func()) {
		r.end = func(err error) {
			failure = err
			r.end = func(error) {}
			r.commands = nil
			done()
		}
		if err := r.setUp(); err != nil {
			r.end(err)
			return
		}
		if r.Started != nil {
			r.Started()
		}
		r.WhenReady(func(err error) {
			// Terminals come on only now, so that they find a cell at the first try.
			for i := 0; err == nil && i < len(r.Terminals); i++ {
				err = r.Terminals[i].SwitchOn()
			}
			r.start = r.Driver.Now()
			if err != nil {
				r.end(err)
			}
			r.begin(0)
		})
	})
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
		Seconds: elapsed.Seconds(), History: r.ops,
	}
	if failure == nil && len(stale) > 0 && r.Network.Scheme.Lease > 0 {
		failure = fmt.Errorf("%s read a stale item %d at %v, which %s promises never to do", stale[0].Client, stale[0].ID, stale[0].Start, result.Scheme)
	}
	return result, cmp.Or(failure, err)
}

func (r *Run) setUp() error {
	values := map[scheme.ID][]byte{}
	for _, step := range r.scenario.Steps {
		if w := step.Workload; w != nil {
			for _, id := range w.IDs() {
				values[id] = workload.Value(id, 0, w.ItemSize)
			}
		}
	}
	for id, value := range r.scenario.Items {
		values[id] = []byte(value)
	}
	var items []scheme.Item
	for _, id := range slices.Sorted(maps.Keys(values)) {
		items = append(items, scheme.Item{ID: id, Value: values[id]})
	}
	db, err := r.Store()
	if err == nil {
		err = cmp.Or(db.PutAll(items), r.Start())
	}
	return err
}
