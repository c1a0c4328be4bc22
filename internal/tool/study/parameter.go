package study

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/workload"
)

// A parameter is something that a study may change: a key of its [Setting], or a parameter of a [Tunable].
type parameter struct {
	// name is as the file has it. path begins with a key of the setting, or with the tunable's name.
	name, path string
	isTuned    bool
}

// shortNames are the parameters that go without the key above them.
var shortNames = map[string]string{
	"loss": "network.radio.loss", "interval": "network.report.interval", "window": "network.report.window",
}

var labels = map[string]string{
	"terminals":               "Terminals",
	"cache_size":              "Cache size (items)",
	"workload.asleep":         "Mean absence (s)",
	"workload.awake":          "Mean time awake (s)",
	"workload.read_every":     "Mean time between a terminal's reads (s)",
	"workload.write_every":    "Mean time between updates (s)",
	"workload.move_every":     "Mean time between a terminal's moves (s)",
	"workload.items":          "Items in the database",
	"workload.item_size":      "Item size (bytes)",
	"workload.skew":           "Zipf exponent",
	"network.radio.loss":      "Share lost on the radio",
	"network.lease":           "Lease (s)",
	"network.report.interval": "Report interval L (s)",
	"network.report.window":   "Report window w (intervals)",
}

// parameter finds one by its name. Those of the network and the workload need not begin with that word.
func (s *Study) parameter(name string) (parameter, error) {
	for _, t := range s.own.Tunables {
		if key, ok := strings.CutPrefix(name, t.Name+"."); ok {
			if _, isKnown := t.Parameters[key]; !isKnown {
				return parameter{}, textfile.Unknown("parameter of "+t.Name, key, slices.Sorted(maps.Keys(t.Parameters)))
			}
			return parameter{name: name, path: name, isTuned: true}, nil
		}
	}
	p := parameter{name: name, path: yamlfile.KeyForm(name)}
	first, _, _ := strings.Cut(p.path, ".")
	ofSetting, ofNetwork, ofWorkload := yamlfile.Keys[Setting](), yamlfile.Keys[config.Network](), yamlfile.Keys[workload.Workload]()
	switch {
	case shortNames[p.path] != "":
		p.path = shortNames[p.path]
	case slices.Contains(ofSetting, first):
	case slices.Contains(ofWorkload, first):
		p.path = "workload." + p.path
	case slices.Contains(ofNetwork, first):
		p.path = "network." + p.path
	default:
		return p, textfile.Unknown("parameter", first, slices.Concat(ofSetting, ofWorkload, slices.Sorted(maps.Keys(shortNames)), ofNetwork))
	}
	if p.path == "network.scheme" {
		return p, errors.New("a study names its schemes under `schemes`")
	}
	return p, nil
}

// checkEffect refuses a parameter that changes nothing in any of the trials that use it.
func (p parameter) checkEffect(trials []trial) (err error) {
	for _, t := range trials {
		if err = p.checkEffectIn(t.setting); err == nil {
			break
		}
	}
	return err
}

func (p parameter) checkEffectIn(s *Setting) error {
	isOfEvents := p.path == "terminals" ||
		strings.HasPrefix(p.path, "workload.") && !slices.Contains([]string{"workload.item_size", "workload.silent", "workload.csv"}, p.path)
	hasOwnRadio := slices.ContainsFunc(s.Network.Cells, func(c config.Cell) bool { return c.Radio != nil })
	uses := func(a workload.Access) bool { return s.Workload.Access == a || s.Workload.WriteAccess == a }
	switch {
	case p.isTuned:
	case s.Workload.CSV != "" && isOfEvents:
		return errors.New(p.name + " is decided by the workload's CSV file")
	case strings.HasPrefix(p.path, "network.radio") && hasOwnRadio:
		return errors.New(p.name + " is that of the network's radio, and a cell has a radio of its own")
	case p.path == "workload.skew" && !uses(workload.Zipf):
		return errors.New("skew needs zipf access")
	case strings.HasPrefix(p.path, "workload.hot_") && !uses(workload.HotCold):
		return errors.New(p.name + " needs hotcold access")
	}
	return nil
}

// A choice is a parameter with a value.
type choice struct {
	parameter
	text string
}

// number returns a value that is a number, a share or a duration, the last in seconds.
func (c choice) number() (n float64, isDuration, ok bool) {
	digits, isPercent := strings.CutSuffix(strings.NewReplacer("_", "", " ", "").Replace(c.text), "%")
	n, err := strconv.ParseFloat(digits, 64)
	if isPercent {
		n /= 100
	}
	if err == nil {
		return n, false, !math.IsNaN(n) && !math.IsInf(n, 0)
	}
	d, err := time.ParseDuration(strings.ToLower(digits))
	return d.Seconds(), true, err == nil
}

// value returns the value as the results have it.
func (c choice) value() string {
	if n, _, ok := c.number(); ok {
		return strconv.FormatFloat(n, 'f', -1, 64)
	}
	return c.text
}

func (c choice) label() string {
	if label := labels[c.path]; label != "" {
		return label
	}
	if _, isDuration, ok := c.number(); ok && isDuration {
		return c.name + " (s)"
	}
	return c.name
}
