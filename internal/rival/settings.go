package rival

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
)

// Settings are those of the report schemes: the `report` key of a configuration.
type Settings struct {
	// Interval is the papers' L, Window their w and GroupWindow their W.
	Interval    time.Duration `yaml:"interval" range:"100ms 1h"`
	Window      int           `yaml:"window" range:"1 10000"`
	GroupWindow int           `yaml:"group_window" range:"1 100000"`
	GroupSize   int           `yaml:"group_size" range:"1 1000000"`
	// Items is the N of bit sequences, which cover the IDs 1 to N. 0 stands for 1,024, or in a study for the workload's.
	Items int `yaml:"items" range:"0 1000000"`

	// The axes of the taxonomy, which only the scheme `report` follows.
	Timing     string `yaml:"timing"`
	Record     string `yaml:"record"`
	Content    string `yaml:"content"`
	Bound      string `yaml:"bound"`
	Size       int    `yaml:"size" range:"1 100000"`
	Validation string `yaml:"validation"`
}

// Defaults returns the settings that a configuration starts from.
func Defaults() Settings {
	return Settings{
		Interval: 10 * time.Second, Window: 10, GroupWindow: 100, GroupSize: 4,
		Timing: "update", Record: "id", Content: "invalidation", Bound: "history", Size: 20, Validation: "report",
	}
}

// Check implements [yamlfile.Checker].
func (s *Settings) Check() error {
	for _, axis := range []struct {
		name   string
		value  *string
		values []string
	}{
		{"timing", &s.Timing, []string{"periodic", "update"}},
		{"record", &s.Record, []string{"id", "list", "group"}},
		{"content", &s.Content, []string{"invalidation", "propagation"}},
		{"bound", &s.Bound, []string{"history", "size"}},
		{"validation", &s.Validation, []string{"report", "query"}},
	} {
		*axis.value = strings.ToLower(*axis.value)
		if !slices.Contains(axis.values, *axis.value) {
			return textfile.Unknown(axis.name, *axis.value, axis.values)
		}
	}
	if s.Content == "propagation" && s.Record == "group" {
		return errors.New("a group record names no item, so it cannot carry the new data")
	}
	return nil
}

// classic returns the settings with the axes of ts.
func (s Settings) classic() Settings {
	s.Timing = "periodic"
	s.Record = "id"
	s.Content = "invalidation"
	s.Bound = "history"
	s.Validation = "report"
	return s
}

// span returns some intervals in milliseconds, the unit of timestamps.
func (s *Settings) span(intervals int) uint64 {
	return uint64(s.Interval.Milliseconds()) * uint64(intervals)
}
