package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/lab/workload"
)

const (
	// maxCalls is how deep routines may call each other, and maxCalled how many steps all calls may unfold to.
	maxCalls  = 16
	maxCalled = 1_000_000
)

// A prepared is a step that has been understood.
type prepared struct {
	*Step
	stage.Command
	exchange *script.Exchange // nil unless it is one
	orSkip   string           // its own, or that of the call that it is part of
}

// Prepare checks all that reading the file could not, and starts nothing.
func (s *Scenario) Prepare(o Options) (*Run, error) {
	described := s.Network // in which a peer may take a node's place
	described.External = slices.Clone(described.External)
	n, err := network.New(network.Options{Config: &described, Driver: o.Driver, Scheme: o.Scheme})
	if err != nil {
		return nil, s.Wrap(err)
	}
	r := &Run{Options: o, Stage: stage.New(n), scenario: s}
	r.Record = func(op history.Op) { r.ops = append(r.ops, op) }
	if err := r.addParties(); err != nil {
		return nil, err
	}
	if err := s.checkTotal(len(r.Terminals)); err != nil {
		return nil, err
	}
	r.steps, err = r.prepare(nil, s.Steps, "", 0)
	r.cases = make([][]prepared, len(s.Cases))
	for i := 0; err == nil && i < len(s.Cases); i++ {
		r.cases[i], err = r.prepare(nil, s.Cases[i].Steps, "", 0)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Run) addParties() error {
	for _, spec := range r.scenario.Terminals {
		if _, err := r.Add(spec); err != nil {
			return spec.Wrap(err)
		}
	}
	// The database gets just the test subscribers that are used, so that a run starts fast.
	for _, t := range r.Terminals {
		digits, ours := strings.CutPrefix(t.Config.IMSI.String(), "00101")
		if number, _ := strconv.Atoi(digits); ours && number <= max(network.TestSubscribers, len(r.Terminals)) {
			r.Subscribers = max(r.Subscribers, number)
		}
	}
	r.cast = script.NewCast(r.Stage, r.scenario.Values)
	for _, spec := range r.scenario.Peers {
		if err := r.cast.Add(spec); err != nil {
			return spec.Wrap(err)
		}
		r.Subscribers = max(r.Subscribers, network.TestSubscribers)
	}
	return nil
}

func (s *Scenario) checkTotal(terminals int) error {
	var total workload.Total
	for _, step := range s.allSteps() {
		if step.Workload == nil {
			continue
		}
		if err := total.Add(step.Workload, terminals); err != nil {
			return step.Wrap(cmp.Or(step.Workload.Fits(terminals, len(s.Network.Cells)), err))
		}
	}
	return nil
}

// prepare appends some steps, with the routines that they call unfolded.
func (r *Run) prepare(list []prepared, steps []Step, orSkip string, depth int) (_ []prepared, err error) {
	for i := range steps {
		p := prepared{Step: &steps[i], orSkip: cmp.Or(steps[i].OrSkip, orSkip)}
		switch {
		case p.Call != "":
			list, err = r.unfold(list, p, depth+1)
		case p.isExchange():
			err = r.compile(&p)
			list = append(list, p)
		default:
			p.Command, err = r.parse(p.Step, len(list))
			err = p.Wrap(err)
			list = append(list, p)
		}
		if err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (r *Run) unfold(list []prepared, call prepared, depth int) ([]prepared, error) {
	steps, ok := r.scenario.Routines[call.Call]
	r.called += len(steps) + 1
	switch {
	case !ok:
		return nil, call.Wrap(textfile.Unknown("routine", call.Call, slices.Sorted(maps.Keys(r.scenario.Routines))))
	case depth > maxCalls:
		return nil, call.Wrap(fmt.Errorf("routines call each other more than %d deep", maxCalls))
	case r.called > maxCalled:
		return nil, call.Wrap(fmt.Errorf("the calls unfold to more than %d steps", maxCalled))
	}
	if call.Say != "" {
		list = append(list, prepared{Step: &Step{Place: call.Place, Say: call.Say}, Command: nothing})
	}
	return r.prepare(list, steps, call.orSkip, depth)
}

func (r *Run) compile(p *prepared) (err error) {
	var await *script.Await
	if p.Expect.IsGiven() || p.Expect.Within > 0 {
		await = &p.Expect.Await
	}
	p.exchange, err = r.cast.Compile(p.Send, await, p.Expect.Within)
	p.Command = stage.Command{Verb: "send", Run: p.exchange.Run}
	return err
}

var nothing = stage.Command{Run: func(done func(stage.Outcome)) { done(stage.Outcome{}) }}

// parse reads the ith step of a list.
func (r *Run) parse(step *Step, i int) (stage.Command, error) {
	switch {
	case step.Fault != nil:
		return r.ParseFault(*step.Fault)
	case step.Workload != nil:
		return stage.Command{Run: func(done func(stage.Outcome)) {
			r.ops = slices.Grow(r.ops, step.Workload.Expected(len(r.Terminals)))
			r.Stage.Play(step.Workload, r.Seed<<16+uint64(i), func() { done(stage.Outcome{}) })
		}}, step.Workload.Fits(len(r.Terminals), len(r.Config.Cells))
	case step.Do == "":
		return nothing, nil
	default:
		return r.Parse(step.Do)
	}
}
