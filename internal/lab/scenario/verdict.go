package scenario

import (
	"errors"
	"fmt"
	"time"

	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/scheme"
)

// An Outcome says how a step or a case has ended.
type Outcome string

// The outcomes.
const (
	Pass Outcome = "pass"
	Fail Outcome = "fail"
	Skip Outcome = "skip"
)

// A Verdict is the result of a case or a step.
type Verdict struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"verdict"`
	Clause  string  `json:"clause,omitempty"`
	// Detail says why it has failed or was skipped.
	Detail  string  `json:"detail"`
	Seconds float64 `json:"seconds"`
}

func (v *Verdict) set(err error, took time.Duration) {
	v.Seconds = took.Seconds()
	v.Outcome = Pass
	v.Detail = ""
	if err != nil {
		v.Outcome = Fail
		v.Detail = err.Error()
	}
	if isSkip(err) {
		v.Outcome = Skip
	}
}

// A StepResult is a step's verdict, and what it has given.
type StepResult struct {
	Line int `json:"line"`
	Verdict
	Value  string        `json:"value,omitempty"`
	Source scheme.Source `json:"source,omitempty"`
}

func unplayed(steps []prepared) []StepResult {
	results := make([]StepResult, len(steps))
	for i, step := range steps {
		results[i] = StepResult{Line: step.Line, Verdict: Verdict{Name: step.Title(), Outcome: Skip, Detail: "the run had ended"}}
		if step.Title() == "" {
			results[i].Name = step.Say
		}
	}
	return results
}

// maxKept is how much of a step's value its result keeps.
const maxKept = 1024

func (r *Run) noteStep(i int, o stage.Outcome, took time.Duration, err error) {
	result := &r.result.Steps[i]
	result.set(err, took)
	result.Value = fmt.Sprintf("%.*s", maxKept, o.Value)
	result.Source = o.Source
	var failure script.Failure
	if isSkip(err) {
		o = stage.Outcome{Value: "skipped, with all that follows: " + err.Error()}
	} else if errors.As(o.Err, &failure) { // the run's error has the rest
		o.Err = failure.Brief()
	}
	if r.Report != nil {
		r.Report(r.steps[i].Step, o, took)
	}
}

// playCase plays the cases from the ith on.
func (r *Run) playCase(i int, done func(error)) {
	if i == len(r.cases) {
		done(failedCases(r.result.Cases))
		return
	}
	c := &r.scenario.Cases[i]
	began := r.Driver.Now()
	end := func(err error) {
		v := Verdict{Name: c.Name, Clause: c.Clause}
		v.set(err, r.Driver.Now()-began)
		r.result.Cases = append(r.result.Cases, v)
		if r.Judged != nil {
			r.Judged(v)
		}
		r.playCase(i+1, done)
	}
	q := &sequence{Run: r, steps: r.cases[i], done: end}
	r.playing = q
	if err := r.reasonToSkip(i); err != nil {
		r.Driver.After(0, func() { q.end(err) })
		return
	}
	r.Heal()
	r.cast.Leave(q.play)
}

func (r *Run) reasonToSkip(i int) error {
	if r.Quick && r.scenario.Cases[i].Slow {
		return script.Skip{Reason: "it waits for a long timer: play it with --slow"}
	}
	for _, step := range r.cases[i] {
		if step.exchange != nil && step.exchange.Absent() != nil {
			return step.exchange.Absent()
		}
	}
	return nil
}

// ErrCasesFailed is wrapped by the error of a run in which cases have failed.
var ErrCasesFailed = errors.New("cases failed")

func failedCases(verdicts []Verdict) error {
	failed := Count(verdicts)[Fail]
	if failed == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d %w", failed, len(verdicts), ErrCasesFailed)
}

// Count returns how many verdicts have each outcome.
func Count(verdicts []Verdict) map[Outcome]int {
	counts := map[Outcome]int{}
	for _, v := range verdicts {
		counts[v.Outcome]++
	}
	return counts
}
