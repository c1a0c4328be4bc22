package config

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
)

// Radio is the model of a cell's radio. The zero value is the ideal one.
type Radio struct {
	Slots   int           `yaml:"slots" range:"0 64"`
	Coding  int           `yaml:"coding" range:"1 4"`
	Latency time.Duration `yaml:"latency" range:"0s 10s"`
	Loss    float64       `yaml:"loss" range:"0 1"`
}

// GPRS is the radio that `radio: gprs` stands for: four timeslots of CS-2.
var GPRS = Radio{Slots: 4, Coding: 2, Latency: 150 * time.Millisecond}

// SetShorthand implements [yamlfile.Shorthand].
func (r *Radio) SetShorthand(name string) error {
	switch strings.ToLower(name) {
	case "ideal":
		*r = Radio{}
	case "gprs":
		*r = GPRS
	default:
		return textfile.Unknown("radio", name, []string{"ideal", "gprs"})
	}
	return nil
}

// Check implements [yamlfile.Checker].
func (r *Radio) Check() error {
	if r.Slots == 0 && r.Coding != 0 {
		return errors.New("a coding scheme needs slots")
	}
	if r.Slots > 0 {
		r.Coding = cmp.Or(r.Coding, GPRS.Coding)
	}
	return nil
}

// RadioOf returns the radio of cell number i.
func (n *Network) RadioOf(i int) bss.Radio { return bss.Radio(*cmp.Or(n.Cells[i-1].Radio, &n.Radio)) }

// Patience returns how long a terminal waits for an answer: 4.5 s on the ideal radio, and
// otherwise fifteen of [Network.RoundTrip].
func (n *Network) Patience() time.Duration { return 15 * n.RoundTrip() }

// RoundTrip returns the time to allow for a full datagram and its answer in the slowest cell.
func (n *Network) RoundTrip() time.Duration {
	const datagram = 1500 * 8 * time.Second
	trip := 300 * time.Millisecond
	for i := range n.Cells {
		r := n.RadioOf(i + 1)
		own := 300*time.Millisecond + 2*r.Latency
		if r.Rate() > 0 { // twice, for a cell that is half busy
			own += 2 * datagram / time.Duration(r.Rate())
		}
		trip = max(trip, own)
	}
	return trip
}

// Changed returns the radio after a text such as "gprs", "loss 10%" or "gprs slots 2 coding 4". It does not check the result.
func (r Radio) Changed(text string) (Radio, error) {
	words := strings.Fields(text)
	if len(words)%2 == 1 {
		if err := r.SetShorthand(words[0]); err != nil {
			return r, err
		}
		words = words[1:]
	}
	err := yamlfile.SetPairs(&r, words)
	if r.Slots == 0 && !strings.Contains(strings.ToLower(text), "coding") {
		r.Coding = 0
	}
	return r, err
}
