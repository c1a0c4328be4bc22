package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
)

const (
	// A look is repeated until it shows what is expected, since the network may still be at work.
	lookInterval, lookTime = 10 * time.Millisecond, 5 * time.Second
	// stepTime is how long a command may take: more than the longest lease. Only a paused terminal needs longer.
	stepTime = time.Hour
)

// A sequence plays the steps of a scenario, or those of one case, until one fails.
type sequence struct {
	*Run
	steps []prepared
	// ended, if not nil, gets each step as it ends.
	ended func(i int, o stage.Outcome, took time.Duration, err error)
	done  func(error)

	start time.Duration
	open  int // steps that have begun and not ended
	over  bool
}

func (q *sequence) play() {
	var exchanges []*script.Exchange
	for _, step := range q.steps {
		if step.exchange != nil {
			exchanges = append(exchanges, step.exchange)
		}
	}
	q.cast.Plan(exchanges)
	q.start = q.Driver.Now()
	q.begin(0)
}

func (q *sequence) end(err error) {
	if !q.over {
		q.over = true
		q.done(err)
	}
}

// begin plays the steps from the ith on.
func (q *sequence) begin(i int) {
	if i >= len(q.steps) {
		q.endIfIdle()
		return
	}
	step := &q.steps[i]
	q.open++
	// No step begins at the instant at which another ended, so the history shows their order.
	q.Driver.After(max(step.After, q.start+step.At-q.Driver.Now(), time.Microsecond), func() {
		if q.over { // a step in the background has failed
			return
		}
		q.perform(i, func(err error) {
			q.open--
			switch {
			case isSkip(err):
				q.end(err)
			case err != nil:
				q.end(step.Wrap(fmt.Errorf("step %d (%.80s): %w", i+1, step.Title(), err)))
			case step.Background:
				q.Driver.After(0, q.endIfIdle)
			default:
				q.begin(i + 1)
			}
		})
		if step.Background {
			q.begin(i + 1)
		}
	})
}

func isSkip(err error) bool { return errors.As(err, new(script.Skip)) }

func (q *sequence) endIfIdle() {
	if q.open == 0 {
		q.end(nil)
	}
}

// expectation returns what is checked of a step in this run.
func (r *Run) expectation(step *prepared) Expect {
	e := step.Expect
	if step.exchange != nil { // which sees to the rest itself
		return Expect{AtLeast: e.AtLeast}
	}
	if under := r.scenario.ExpectUnder; len(under) > 0 && !slices.Contains(under, r.Network.Scheme.Name) {
		return Expect{Error: e.Error}
	}
	if r.Patient {
		e.Within = 0
		e.AtLeast = 0
		if step.Verb == "count" {
			e.Value = nil
		}
	}
	return e
}

func (q *sequence) perform(i int, done func(error)) {
	step := &q.steps[i]
	began := q.Driver.Now()
	expect := q.expectation(step)
	tries := 0
	ended := false
	patience := cmp.Or(expect.Within, lookTime)
	interval := lookInterval
	if q.Patient {
		patience, interval = 5*time.Minute, time.Second
	}
	var answered func(stage.Outcome)
	answered = func(o stage.Outcome) {
		took := q.Driver.Now() - began
		err := expect.unmet(o, took)
		tries++
		switch {
		case ended || q.over:
		case err != nil && step.Looks && took+interval <= patience && (expect.Value == nil || o.Value != *expect.Value),
			err != nil && q.Patient && o.Err != nil && tries < 10 && (step.Verb == "ping" || step.Verb == "get"):
			q.Driver.After(interval, func() { step.Run(answered) })
		default:
			ended = true
			if err != nil && step.orSkip != "" && !isSkip(err) {
				err = script.Skip{Reason: step.orSkip}
			}
			if q.ended != nil {
				q.ended(i, o, took, err)
			}
			done(err)
		}
	}
	isOpenEnded := step.Workload != nil || step.exchange != nil || step.Looks || step.Verb == "wait" || step.Verb == "ping"
	if !isOpenEnded {
		q.Driver.After(stepTime, func() { answered(stage.Outcome{Err: fmt.Errorf("no answer within %v", stepTime)}) })
	}
	if step.Do != "" && !step.Looks && step.Verb != "wait" {
		q.cast.Act()
	}
	step.Run(answered)
}
