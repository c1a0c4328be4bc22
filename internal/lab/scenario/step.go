package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/scheme"
)

// A Step is one of Do, Fault, Workload, Call and Send. Or it only expects a message, or says something.
type Step struct {
	yamlfile.Place
	Say      string             `yaml:"say"`
	Do       string             `yaml:"do"`
	Fault    *stage.Fault       `yaml:"fault"`
	Workload *workload.Workload `yaml:"workload"`
	Call     string             `yaml:"call"`
	Send     *script.Send       `yaml:"send"`

	// A step begins when the one before has ended, After later, and not before At since the start.
	At    time.Duration `yaml:"at" range:"0s 8760h"`
	After time.Duration `yaml:"after" range:"0s 8760h"`
	// Background lets the next step begin at once.
	Background bool   `yaml:"background"`
	Expect     Expect `yaml:"expect"`
	// OrSkip is the reason for which the steps end without a failure if this one does not give what is expected.
	OrSkip string `yaml:"or_skip"`
}

// SetShorthand implements [yamlfile.Shorthand].
func (s *Step) SetShorthand(command string) error {
	s.Do = command
	return nil
}

// isExchange reports whether the step is one of peers.
func (s *Step) isExchange() bool { return s.Send != nil || s.Expect.IsGiven() }

// Check implements [yamlfile.Checker].
func (s *Step) Check() error {
	e := &s.Expect
	if s.Send != nil && e.Value != nil && e.Message == "" { // the shorthand
		e.Message = *e.Value
		e.Value = nil
	}
	kinds := 0
	for _, given := range []bool{s.Do != "", s.Fault != nil, s.Workload != nil, s.Call != "", s.isExchange()} {
		if given {
			kinds++
		}
	}
	ofCommand := e.Value != nil || e.Source != "" || e.Error != ""
	timed := e.Within+e.AtLeast > 0
	switch {
	case kinds > 1 || kinds == 0 && (s.Say == "" || ofCommand || timed):
		return errors.New("a step needs one of do, fault, workload, call and send, or a message to expect")
	case s.isExchange() && ofCommand:
		return errors.New("value, source and error are expected of a command, not of a message")
	case s.Call != "" && (ofCommand || timed || s.Background || s.At+s.After > 0):
		return errors.New("a call takes no other key but say and or_skip")
	}
	return nil
}

// Title returns how a step is shown.
func (s *Step) Title() string {
	switch {
	case s.Fault != nil:
		return "fault"
	case s.Workload != nil:
		return fmt.Sprintf("workload of %v", s.Workload.Duration)
	case s.Send != nil:
		return "send " + cmp.Or(s.Send.Message, "again")
	case s.Expect.Silence > 0:
		return "expect silence"
	case s.isExchange():
		return "expect " + s.Expect.Message
	}
	return strings.TrimSpace(s.Do)
}

// Expect is what a step must give. A step that expects no error must have none.
type Expect struct {
	script.Await
	Value  *string `yaml:"value"`
	Source string  `yaml:"source"`
	// Error is a part of the error's text, or "maybe" if the step may fail or not.
	Error   string        `yaml:"error"`
	Within  time.Duration `yaml:"within" range:"1us 8760h"`
	AtLeast time.Duration `yaml:"at_least" range:"0s 8760h"`
}

// SetShorthand implements [yamlfile.Shorthand].
func (e *Expect) SetShorthand(value string) error {
	e.Value = &value
	return nil
}

// Check implements [yamlfile.Checker].
func (e *Expect) Check() error {
	e.Source = strings.ToLower(e.Source)
	switch scheme.Source(e.Source) {
	case "", scheme.FromTerminal, scheme.FromServer, scheme.FromDatabase:
		return nil
	}
	return textfile.Unknown("source", e.Source, []string{"mt", "vs", "db"})
}

// unmet returns how an outcome falls short, or nil.
func (e *Expect) unmet(o stage.Outcome, took time.Duration) error {
	switch {
	case o.Err != nil && (e.Error == "maybe" || e.Error != "" && strings.Contains(strings.ToLower(o.Err.Error()), strings.ToLower(e.Error))):
	case o.Err != nil && e.Error != "":
		return fmt.Errorf("expected the error %q, got: %w", e.Error, o.Err)
	case o.Err != nil:
		return o.Err
	case e.Error != "" && e.Error != "maybe":
		return fmt.Errorf("expected the error %q, and there was none", e.Error)
	case e.Value != nil && o.Value != *e.Value:
		return fmt.Errorf("expected the value %.200q, got %.200q", *e.Value, o.Value)
	case e.Source != "" && string(o.Source) != e.Source:
		return fmt.Errorf("expected the source %s, got %q", e.Source, o.Source)
	}
	if e.Within > 0 && took > e.Within {
		return fmt.Errorf("expected it within %v, and it took %v", e.Within, took)
	}
	if took < e.AtLeast {
		return fmt.Errorf("expected it to take at least %v, and it took %v", e.AtLeast, took)
	}
	return nil
}
