package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/lab/stage"
)

const (
	// A look is repeated until it shows what is expected, since the network may still be at work.
	lookInterval, lookTime = 10 * time.Millisecond, 5 * time.Second
	// stepTime is how long a command may take: more than the longest lease. Only a paused terminal needs longer.
	stepTime = time.Hour
)

// begin plays the steps from the ith on.
func (r *Run) begin(i int) {
	if i >= len(r.commands) {
		r.endIfIdle()
		return
	}
	step := &r.scenario.Steps[i]
	r.open++
	// No step begins at the instant at which another ended, so the history shows their order.
	r.Driver.After(max(step.After, r.start+step.At-r.Driver.Now(), time.Microsecond), func() {
		if r.commands == nil { // a step in the background has failed
			return
		}
		r.perform(i, func(err error) {
			r.open--
			switch {
			case err != nil:
				r.end(step.Wrap(fmt.Errorf("step %d (%.80s): %w", i+1, step.Title(), err)))
			case step.Background:
				r.Driver.After(0, r.endIfIdle)
			default:
				r.begin(i + 1)
			}
		})
		if step.Background {
			r.begin(i + 1)
		}
	})
}

func (r *Run) endIfIdle() {
	if r.open == 0 {
		r.end(nil)
	}
}

// expectation returns what is checked of a step in this run.
func (r *Run) expectation(step *Step, c stage.Command) Expect {
	e := step.Expect
	if under := r.scenario.ExpectUnder; len(under) > 0 && !slices.Contains(under, r.Network.Scheme.Name) {
		return Expect{Error: e.Error}
	}
	if r.Patient {
		e.Within = 0
		e.AtLeast = 0
		if c.Verb == "count" {
			e.Value = nil
		}
	}
	return e
}

func (r *Run) perform(i int, done func(error)) {
	step := &r.scenario.Steps[i]
	c := r.commands[i]
	began := r.Driver.Now()
	expect := r.expectation(step, c)
	tries := 0
	ended := false
	patience := cmp.Or(expect.Within, lookTime)
	interval := lookInterval
	if r.Patient {
		patience, interval = 5*time.Minute, time.Second
	}
	var answered func(stage.Outcome)
	answered = func(o stage.Outcome) {
		took := r.Driver.Now() - began
		err := expect.unmet(o, took)
		tries++
		switch {
		case ended || r.commands == nil:
		case err != nil && c.Looks && took+interval <= patience && (expect.Value == nil || o.Value != *expect.Value),
			err != nil && r.Patient && o.Err != nil && tries < 10 && (c.Verb == "ping" || c.Verb == "get"):
			r.Driver.After(interval, func() { c.Run(answered) })
		default:
			ended = true
			if r.Report != nil {
				r.Report(step, o, took)
			}
			done(err)
		}
	}
	if step.Workload == nil && !c.Looks && c.Verb != "wait" && c.Verb != "ping" {
		r.Driver.After(stepTime, func() { answered(stage.Outcome{Err: fmt.Errorf("no answer within %v", stepTime)}) })
	}
	c.Run(answered)
}
