// Package study runs cache schemes on the same workloads, and reports how they differ. docs/studies.md describes its files.
package study

import (
	"cmp"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/scheme"
)

// Default is the text of the built-in study.
//
//go:embed default.yaml
var Default string

const maxRuns = 100_000

// A Study is a setting, the schemes that are compared in it, and parameters that are varied from it.
type Study struct {
	yamlfile.Place
	Version  yamlfile.Version `yaml:"version"`
	Title    string           `yaml:"title"`
	Variants []Variant        `yaml:"schemes"`
	Seeds    int              `yaml:"seeds" range:"2 1000"`
	Setting
	Sweep map[string][]string `yaml:"sweep"`
	// Cross names two sweeps, each of whose values is tried with each of the other's.
	Cross []string `yaml:"cross"`

	own    Own
	trials []trial // each variant at the first point, then each at the second
}

// A trial is one variant at one point.
type trial struct {
	point
	name    string
	setting *Setting
	scheme  scheme.Scheme
}

// A Setting is all that one run depends on, but for the scheme and the seed.
type Setting struct {
	Network   config.Network    `yaml:"network"`
	Terminals int               `yaml:"terminals" range:"1 200000"`
	CacheSize int               `yaml:"cache_size" range:"1 131072"`
	Workload  workload.Workload `yaml:"workload"`
	// WarmUp is the share of the workload's duration that is not measured.
	WarmUp float64 `yaml:"warm_up" range:"0 0.9"`
	Energy Energy  `yaml:"energy"`
}

// Energy is what a terminal's radio costs, in millijoules.
type Energy struct {
	Sent     float64 `yaml:"byte_sent" range:"0 1000"`
	Received float64 `yaml:"byte_received" range:"0 1000"`
	// Awake is the cost of a second in which a read is waiting.
	Awake float64 `yaml:"second_awake" range:"0 100000"`
}

// DefaultEnergy is that of a study which names none.
var DefaultEnergy = Energy{Sent: 0.15, Received: 0.04, Awake: 50}

// Of returns the millijoules for some bytes and a time awake.
func (e Energy) Of(sent, received uint64, awake time.Duration) float64 {
	return e.Sent*float64(sent) + e.Received*float64(received) + e.Awake*awake.Seconds()
}

// Parse reads a study from its text.
func Parse(name, text string) (*Study, error) { return Own{}.Parse(name, text) }

// Parse reads a study that may name these schemes.
func (own Own) Parse(name, text string) (*Study, error) {
	s := &Study{Title: "Cache schemes compared", Seeds: 5, own: own, Setting: Setting{
		Network: config.Default(), Terminals: 20, CacheSize: 50, WarmUp: 0.25, Energy: DefaultEnergy,
	}}
	s.Network.Radio = config.GPRS
	s.Workload.Defaults()
	s.Workload.Duration = 30 * time.Minute
	return s, yamlfile.Parse(name, text, s)
}

// Load reads a study file. Without a path it returns the built-in study.
func Load(path string) (*Study, error) {
	if path == "" {
		return Parse("default.yaml", Default)
	}
	text, err := textfile.Read(path, yamlfile.MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// load reads the workload's CSV file, if it names one.
func (s *Setting) load(files workload.Files, namedIn string) error {
	err := files.Load(&s.Workload, namedIn)
	if s.Workload.CSV != "" {
		s.Terminals = max(1, s.Workload.Terminals())
	}
	return err
}

// Check implements [yamlfile.Checker].
func (s *Study) Check() error {
	files := workload.Files{}
	if err := s.Network.Check(); err != nil {
		return err
	}
	if err := s.load(files, s.File); err != nil {
		return yamlfile.Under(err, "workload", "csv")
	}
	if err := s.checkVariants(); err != nil {
		return yamlfile.Under(err, "schemes")
	}
	points, err := s.findPoints()
	if err != nil {
		return err
	}
	if runs := len(points) * len(s.Variants) * s.Seeds; runs > maxRuns {
		return fmt.Errorf("%d runs: the limit is %d", runs, maxRuns)
	}
	for _, p := range points {
		if err := s.addTrials(p, files); err != nil {
			return err
		}
	}
	return s.checkEffects()
}

// checkEffects refuses what is swept or set in vain.
func (s *Study) checkEffects() error {
	bySweep, byVariant := map[parameter][]trial{}, map[string][]trial{}
	for _, t := range s.trials {
		byVariant[t.name] = append(byVariant[t.name], t)
		for _, c := range t.choices() {
			bySweep[c.parameter] = append(bySweep[c.parameter], t)
		}
	}
	for _, p := range slices.SortedFunc(maps.Keys(bySweep), func(a, b parameter) int { return cmp.Compare(a.name, b.name) }) {
		if err := p.checkEffect(bySweep[p]); err != nil {
			return yamlfile.Under(err, "sweep", p.name)
		}
	}
	for i, v := range s.Variants {
		for _, c := range v.choices {
			if err := c.checkEffect(byVariant[v.Name]); err != nil {
				return yamlfile.Under(fmt.Errorf("%s: %w", v.Name, err), "schemes", strconv.Itoa(i))
			}
		}
	}
	return nil
}

// addTrials adds those of a point. Where a variant sets what is swept, it has its way.
func (s *Study) addTrials(p point, files workload.Files) error {
	shared, err := s.with(p.choices(), files)
	if err != nil {
		return yamlfile.Under(err, "sweep", p.swept.name)
	}
	firstPlain := slices.IndexFunc(s.Variants, func(v Variant) bool { return len(v.choices) == 0 })
	for i := range s.Variants {
		v := &s.Variants[i]
		t := trial{point: p, name: v.Name, setting: &shared}
		choices := append(p.choices(), v.choices...)
		if len(v.choices) > 0 {
			t.setting = new(Setting)
			*t.setting, err = s.with(choices, files)
		}
		if err == nil {
			t.scheme, err = s.schemeOf(v.Scheme, t.setting, choices)
		}
		if err != nil {
			return yamlfile.Under(fmt.Errorf("%s: %w", v.Name, err), "schemes", strconv.Itoa(i))
		}
		if i == firstPlain || len(v.choices) > 0 {
			if err := t.setting.Workload.Fits(t.setting.Terminals, len(t.setting.Network.Cells)); err != nil {
				return yamlfile.Under(err, "workload")
			}
		}
		s.trials = append(s.trials, t)
	}
	return nil
}

// Runs returns how many simulations the study makes.
func (s *Study) Runs() int { return len(s.trials) * s.Seeds }
