// Package scenario reads and plays scenario files. docs/scenarios.md describes them.
package scenario

import (
	"cmp"
	_ "embed" // for the demo
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/scheme"
)

// Demo is the text of the built-in scenario.
//
//go:embed demo.yaml
var Demo string

// A Scenario is a network, its terminals, and what happens to them.
type Scenario struct {
	yamlfile.Place
	Version   yamlfile.Version     `yaml:"version"`
	Network   config.Network       `yaml:"network"`
	Items     map[scheme.ID]string `yaml:"items"`
	Terminals []stage.Spec         `yaml:"terminals"`
	// ExpectUnder, unless empty, lists the schemes under which the expectations are checked.
	ExpectUnder []string `yaml:"expect_under"`
	Steps       []Step   `yaml:"steps"`
}

// A Step is one of Do, Fault and Workload, or just something to say.
type Step struct {
	yamlfile.Place
	Say      string             `yaml:"say"`
	Do       string             `yaml:"do"`
	Fault    *stage.Fault       `yaml:"fault"`
	Workload *workload.Workload `yaml:"workload"`

	// A step begins when the one before has ended, After later, and not before At since the start.
	At    time.Duration `yaml:"at" range:"0s 8760h"`
	After time.Duration `yaml:"after" range:"0s 8760h"`
	// Background lets the next step begin at once.
	Background bool   `yaml:"background"`
	Expect     Expect `yaml:"expect"`
}

// SetShorthand implements [yamlfile.Shorthand].
func (s *Step) SetShorthand(command string) error {
	s.Do = command
	return nil
}

// Check implements [yamlfile.Checker].
func (s *Step) Check() error {
	kinds := 0
	for _, given := range []bool{s.Do != "", s.Fault != nil, s.Workload != nil} {
		if given {
			kinds++
		}
	}
	if kinds > 1 || kinds == 0 && (s.Say == "" || s.Expect != Expect{}) {
		return errors.New("a step needs one of do, fault and workload")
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
	}
	return strings.TrimSpace(s.Do)
}

// Expect is what a step must give. A step that expects no error must have none.
type Expect struct {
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

// Check implements [yamlfile.Checker].
func (s *Scenario) Check() error {
	if len(s.Steps) == 0 {
		return errors.New("a scenario needs steps")
	}
	for id, value := range s.Items {
		if len(value) > scheme.MaxValue {
			return yamlfile.Under(fmt.Errorf("item %d has %d bytes: the limit is %d", id, len(value), scheme.MaxValue), "items", fmt.Sprint(id))
		}
	}
	return cmp.Or(s.loadWorkloads(), s.Network.Check())
}

func (s *Scenario) loadWorkloads() error {
	files := workload.Files{}
	for i, step := range s.Steps {
		if step.Workload == nil {
			continue
		}
		if err := files.Load(step.Workload, step.File); err != nil {
			return yamlfile.Under(err, "steps", strconv.Itoa(i))
		}
	}
	return nil
}

// Load reads a scenario file. Without a path it returns the demo.
func Load(path string) (*Scenario, error) {
	if path == "" {
		return Parse("demo.yaml", Demo)
	}
	s := &Scenario{Network: config.Default()}
	return s, yamlfile.Load(path, s)
}

// Parse reads a scenario from its text.
func Parse(name, text string) (*Scenario, error) {
	s := &Scenario{Network: config.Default()}
	return s, yamlfile.Parse(name, text, s)
}
