// Package study runs cache schemes on the same workloads, and reports how they differ. docs/studies.md describes its files.
package study

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/scheme"
)

// Default is the text of the built-in study.
//
//go:embed default.yaml
var Default string

const maxRuns = 100_000

// A Study is a setting, and parameters that are each varied from it in turn.
type Study struct {
	yamlfile.Place
	Version yamlfile.Version `yaml:"version"`
	Title   string           `yaml:"title"`
	Schemes []string         `yaml:"schemes"`
	Seeds   int              `yaml:"seeds" range:"2 1000"`
	Setting
	Sweep map[string][]string `yaml:"sweep"`

	own    []scheme.Scheme
	points []point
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

// A point is the setting with one parameter changed.
type point struct {
	parameter, value string
	x                float64
	Setting
}

// A parameter is something that a study may sweep.
type parameter struct {
	label, limits string
	field         func(*Setting) reflect.Value
}

func at[T int | float64 | time.Duration](field func(*Setting) *T) func(*Setting) reflect.Value {
	return func(s *Setting) reflect.Value { return reflect.ValueOf(field(s)).Elem() }
}

var parameters = map[string]parameter{
	"asleep":      {"Mean absence (s)", "0s 8760h", at(func(s *Setting) *time.Duration { return &s.Workload.Asleep })},
	"awake":       {"Mean time awake (s)", "1ms 8760h", at(func(s *Setting) *time.Duration { return &s.Workload.Awake })},
	"read_every":  {"Mean time between a terminal's reads (s)", "1ms 8760h", at(func(s *Setting) *time.Duration { return &s.Workload.ReadEvery })},
	"write_every": {"Mean time between updates (s)", "0s 8760h", at(func(s *Setting) *time.Duration { return &s.Workload.WriteEvery })},
	"move_every":  {"Mean time between a terminal's moves (s)", "0s 8760h", at(func(s *Setting) *time.Duration { return &s.Workload.MoveEvery })},
	"items":       {"Items in the database", "1 1000000", at(func(s *Setting) *int { return &s.Workload.Items })},
	"item_size":   {"Item size (bytes)", "0 65536", at(func(s *Setting) *int { return &s.Workload.ItemSize })},
	"skew":        {"Zipf exponent", "0 10", at(func(s *Setting) *float64 { return &s.Workload.Skew })},
	"cache_size":  {"Cache size (items)", "1 131072", at(func(s *Setting) *int { return &s.CacheSize })},
	"terminals":   {"Terminals", "1 200000", at(func(s *Setting) *int { return &s.Terminals })},
	"loss":        {"Share of radio frames lost", "0 1", at(func(s *Setting) *float64 { return &s.Network.Radio.Loss })},
	"lease":       {"Lease (s)", "100ms 10m", at(func(s *Setting) *time.Duration { return &s.Network.Lease })},
	"interval":    {"Report interval L (s)", "100ms 1h", at(func(s *Setting) *time.Duration { return &s.Network.Report.Interval })},
	"window":      {"Report window w (intervals)", "1 10000", at(func(s *Setting) *int { return &s.Network.Report.Window })},
}

// Parse reads a study from its text. own are schemes beside the built-in ones.
func Parse(name, text string, own ...scheme.Scheme) (*Study, error) {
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

func (s *Study) available(c *config.Network) []scheme.Scheme {
	return append(network.Schemes(c), s.own...)
}

// Check implements [yamlfile.Checker].
func (s *Study) Check() error {
	if err := cmp.Or(s.Network.Check(), yamlfile.Under(workload.Files{}.Load(&s.Workload, s.File), "workload", "csv"), yamlfile.Under(s.checkSchemes(), "schemes")); err != nil {
		return err
	}
	if s.Workload.CSV != "" {
		s.Terminals = max(1, s.Workload.Terminals())
	}
	if len(s.Sweep) == 0 {
		s.points = []point{{Setting: s.Setting}}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Sweep)) {
		if err := s.sweep(name); err != nil {
			return yamlfile.Under(err, "sweep", name)
		}
	}
	if s.Runs() > maxRuns {
		return fmt.Errorf("%d runs: the limit is %d", s.Runs(), maxRuns)
	}
	for _, p := range s.points {
		if err := p.Workload.Fits(p.Terminals, len(p.Network.Cells)); err != nil {
			return yamlfile.Under(err, "workload")
		}
	}
	return nil
}

func (s *Study) checkSchemes() error {
	var known []string
	for _, one := range s.available(&s.Network) {
		if one.Name == "" || one.NewClient == nil || one.NewServer == nil || slices.Contains(known, one.Name) {
			return fmt.Errorf("the scheme %q needs both halves, and a name of its own", one.Name)
		}
		known = append(known, one.Name)
	}
	if len(s.Schemes) == 0 {
		s.Schemes = known
	}
	for i, name := range s.Schemes {
		if !slices.Contains(known, name) {
			return textfile.Unknown("scheme", name, known)
		}
		if slices.Contains(s.Schemes[:i], name) {
			return fmt.Errorf("the scheme %s is named twice", name)
		}
	}
	return nil
}

func (s *Study) sweep(name string) error {
	varied, ok := parameters[name]
	if !ok {
		return textfile.Unknown("parameter", name, slices.Sorted(maps.Keys(parameters)))
	}
	if len(s.Sweep[name]) == 0 {
		return errors.New(name + " needs values")
	}
	if s.Workload.CSV != "" && !slices.Contains([]string{"item_size", "cache_size", "loss", "lease", "interval", "window"}, name) {
		return errors.New(name + " is decided by the workload's CSV file")
	}
	if name == "loss" && slices.ContainsFunc(s.Network.Cells, func(c config.Cell) bool { return c.Radio != nil }) {
		return errors.New("loss is that of the network's radio, and a cell has a radio of its own")
	}
	if name == "skew" && s.Workload.Access != workload.Zipf && s.Workload.WriteAccess != workload.Zipf {
		return errors.New("skew needs zipf access")
	}
	first := len(s.points)
	for _, value := range s.Sweep[name] {
		p := point{parameter: name, Setting: s.Setting}
		field := varied.field(&p.Setting)
		if err := yamlfile.SetScalar(field, value, varied.limits); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		switch v := field.Interface().(type) {
		case time.Duration:
			p.x = v.Seconds()
		case int:
			p.x = float64(v)
		case float64:
			p.x = v
		}
		p.value = strconv.FormatFloat(p.x, 'f', -1, 64)
		s.points = append(s.points, p)
	}
	slices.SortStableFunc(s.points[first:], func(a, b point) int { return cmp.Compare(a.x, b.x) })
	return nil
}

// Runs returns how many simulations the study makes.
func (s *Study) Runs() int { return len(s.points) * len(s.Schemes) * s.Seeds }
