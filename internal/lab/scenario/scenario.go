// Package scenario reads and plays scenario files. docs/scenarios.md describes them.
package scenario

import (
	"cmp"
	_ "embed" // for the demo
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"

	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

// Demo is the text of the built-in scenario.
//
//go:embed demo.yaml
var Demo string

// A Scenario is a network, its terminals, and what happens to them.
type Scenario struct {
	yamlfile.Place
	Version   yamlfile.Version      `yaml:"version"`
	Network   config.Network        `yaml:"network"`
	Items     map[record.Key]string `yaml:"items"`
	Terminals []stage.Spec          `yaml:"terminals"`
	// ExpectUnder, unless empty, lists the schemes under which the expectations are checked.
	ExpectUnder []string `yaml:"expect_under"`
	Steps       []Step   `yaml:"steps"`

	Peers []script.PeerSpec `yaml:"peers"`
	// Values is what the peers' steps may refer to as $name, and Routines the lists of steps that a step may call.
	Values   map[string]string `yaml:"values"`
	Routines map[string][]Step `yaml:"routines"`
	// Cases follow the steps. Each begins afresh, whatever became of the one before.
	Cases []Case `yaml:"cases"`
}

// A Case is some steps with a verdict of their own.
type Case struct {
	yamlfile.Place
	Name string `yaml:"name"`
	// Clause names the part of a standard that asks for the behaviour.
	Clause string `yaml:"clause"`
	// Slow says that it waits for a long timer.
	Slow  bool   `yaml:"slow"`
	Steps []Step `yaml:"steps"`
}

// Check implements [yamlfile.Checker].
func (c *Case) Check() error {
	if c.Name == "" || len(c.Steps) == 0 {
		return errors.New("a case needs a name and steps")
	}
	return nil
}

// NeedsSockets reports whether the scenario deals with a node that somebody else runs.
func (s *Scenario) NeedsSockets() bool {
	isPeer := func(addr netip.Addr) bool {
		return slices.ContainsFunc(s.Peers, func(p script.PeerSpec) bool { return p.Address == addr })
	}
	hasOther := slices.ContainsFunc(s.Network.APNs, func(a config.APN) bool { return a.GGSN.IsValid() && !isPeer(a.GGSN) })
	return hasOther || len(s.Network.External) > 0
}

// allSteps returns the steps wherever they stand, each once.
func (s *Scenario) allSteps() []Step {
	all := slices.Clip(s.Steps)
	for _, name := range slices.Sorted(maps.Keys(s.Routines)) {
		all = append(all, s.Routines[name]...)
	}
	for _, c := range s.Cases {
		all = append(all, c.Steps...)
	}
	return all
}

// Check implements [yamlfile.Checker].
func (s *Scenario) Check() error {
	if len(s.Steps)+len(s.Cases) == 0 {
		return errors.New("a scenario needs steps")
	}
	for key, value := range s.Items {
		if len(value) > scheme.MaxSize {
			return yamlfile.Under(fmt.Errorf("item %v has %d bytes: the limit is %d", key, len(value), scheme.MaxSize), "items", key.Text())
		}
	}
	return cmp.Or(s.loadWorkloads(), s.Network.Check())
}

func (s *Scenario) loadWorkloads() error {
	files := workload.Files{}
	for i, step := range s.allSteps() {
		if step.Workload == nil {
			continue
		}
		err := files.Load(step.Workload, step.File)
		if err != nil && i < len(s.Steps) {
			return yamlfile.Under(err, "steps", strconv.Itoa(i))
		}
		if err != nil {
			return fmt.Errorf("the step in line %d: %w", step.Line, err)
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
