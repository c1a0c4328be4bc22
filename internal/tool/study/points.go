package study

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/workload"
)

// A point is a place in a sweep. The zero value is the study's own setting.
type point struct {
	swept choice
	// crossed is the second of two sweeps that are crossed.
	crossed choice
}

func (p point) choices() []choice {
	return slices.DeleteFunc([]choice{p.swept, p.crossed}, func(c choice) bool { return c.name == "" })
}

// findPoints returns those of each sweep in turn, or of two that are crossed each with each.
func (s *Study) findPoints() (points []point, _ error) {
	names := slices.Sorted(maps.Keys(s.Sweep))
	if err := s.checkCross(names); err != nil {
		return nil, yamlfile.Under(err, "cross")
	}
	sweeps := map[string][]choice{}
	for _, name := range names {
		var err error
		if sweeps[name], err = s.sweep(name); err != nil {
			return nil, yamlfile.Under(err, "sweep", name)
		}
	}
	if len(s.Cross) > 0 && sweeps[s.Cross[0]][0].path == sweeps[s.Cross[1]][0].path {
		return nil, yamlfile.Under(fmt.Errorf("%s and %s are the same key", s.Cross[0], s.Cross[1]), "cross")
	}
	for _, name := range names {
		seconds := []choice{{}}
		if i := slices.Index(s.Cross, name); i == 0 {
			seconds = sweeps[s.Cross[1]]
		} else if i == 1 {
			continue
		}
		if len(points)+len(seconds)*len(sweeps[name]) > maxRuns {
			return nil, fmt.Errorf("more than %d runs", maxRuns)
		}
		for _, second := range seconds {
			for _, first := range sweeps[name] {
				points = append(points, point{first, second})
			}
		}
	}
	if len(points) == 0 {
		points = []point{{}}
	}
	return points, nil
}

func (s *Study) checkCross(swept []string) error {
	if len(s.Cross) == 0 {
		return nil
	}
	if len(s.Cross) != 2 || s.Cross[0] == s.Cross[1] || len(swept) == 0 {
		return errors.New("need two of the parameters under `sweep`, as in [loss, lease]")
	}
	for _, name := range s.Cross {
		if !slices.Contains(swept, name) {
			return textfile.Unknown("sweep", name, swept)
		}
	}
	return nil
}

// sweep returns the values of a parameter, in order of size if all are numbers.
func (s *Study) sweep(name string) (choices []choice, _ error) {
	p, err := s.parameter(name)
	if err != nil {
		return nil, err
	}
	if len(s.Sweep[name]) == 0 {
		return nil, errors.New(name + " needs values")
	}
	for _, text := range s.Sweep[name] {
		choices = append(choices, choice{p, text})
	}
	if areNumbers(choices) {
		slices.SortStableFunc(choices, func(a, b choice) int {
			x, _, _ := a.number()
			y, _, _ := b.number()
			return cmp.Compare(x, y)
		})
	}
	return choices, nil
}

func areNumbers(choices []choice) bool {
	return !slices.ContainsFunc(choices, func(c choice) bool {
		_, _, ok := c.number()
		return !ok
	})
}

// with returns the study's setting after some choices.
func (s *Study) with(choices []choice, files workload.Files) (Setting, error) {
	setting := s.Setting
	var changes []yamlfile.Change
	for _, c := range choices {
		if !c.isTuned {
			changes = append(changes, yamlfile.Change{Path: c.path, Text: c.text})
			setting.lendRadio(c.path)
		}
	}
	if err := yamlfile.Apply(&setting, changes...); err != nil {
		return setting, err
	}
	if slices.ContainsFunc(changes, func(c yamlfile.Change) bool { return c.Path == "workload.csv" }) {
		if err := setting.load(files, s.File); err != nil {
			return setting, err
		}
	}
	if ids := setting.Workload.IDs(); len(ids) > 0 {
		const mostInBits = 1_000_000
		setting.Network.Report.Items = cmp.Or(setting.Network.Report.Items, int(min(ids[len(ids)-1], mostInBits)))
	}
	return setting, nil
}

// lendRadio gives a cell the network's radio as its own, if the path is of a key in that cell's radio and it has none.
func (s *Setting) lendRadio(path string) {
	var n int
	if _, err := fmt.Sscanf(path, "network.cells.%d.radio.", &n); err != nil || n < 1 || n > len(s.Network.Cells) {
		return
	}
	if s.Network.Cells[n-1].Radio == nil {
		s.Network.Cells = slices.Clone(s.Network.Cells)
		s.Network.Cells[n-1].Radio = new(s.Network.Radio)
	}
}
