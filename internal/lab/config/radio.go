package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// Radio has the fields of [bss.Radio]. The zero value is the ideal radio.
type Radio struct {
	Link    bss.Link      `yaml:"link"`
	Slots   int           `yaml:"slots" range:"0 64"`
	Coding  int           `yaml:"coding" range:"1 4"`
	Latency time.Duration `yaml:"latency" range:"0s 10s"`
	Loss    float64       `yaml:"loss" range:"0 1"`
	Burst   time.Duration `yaml:"burst" range:"0s 1m"`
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
	case "rlc":
		*r = Radio{Link: bss.RLC, Slots: GPRS.Slots, Coding: GPRS.Coding}
	default:
		return textfile.Unknown("radio", name, []string{"ideal", "gprs", "rlc"})
	}
	return nil
}

// Check implements [yamlfile.Checker].
func (r *Radio) Check() error {
	if r.Link == bss.RLC {
		r.Slots = cmp.Or(r.Slots, GPRS.Slots)
	}
	switch {
	case r.Slots == 0 && r.Coding != 0:
		return errors.New("a coding scheme needs slots")
	case r.Link == bss.RLC && r.Slots > rlcmac.Timeslots:
		return fmt.Errorf("%d slots: with `link: rlc` a cell has one carrier, of %d", r.Slots, rlcmac.Timeslots)
	case r.Link != bss.RLC && r.Burst != 0:
		return errors.New("a burst is one of lost blocks, so it needs `link: rlc`")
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
	trip := roundTrip(bss.Radio{})
	for i := range n.Cells {
		trip = max(trip, roundTrip(n.RadioOf(i+1)))
	}
	return trip
}

func roundTrip(r bss.Radio) time.Duration {
	const (
		core     = 300 * time.Millisecond
		datagram = 1500 * 8 * time.Second
		// setUp is for a TBF in each direction, with the longest wait for the paging channel.
		setUp = time.Second
	)
	trip := core + 2*r.Latency
	if r.Link == bss.RLC {
		trip += setUp
		r.Slots = min(r.Slots, mac.MaxDownSlots)
	}
	if r.Rate() > 0 { // twice, for a cell that is half busy
		trip += 2 * datagram / time.Duration(r.Rate())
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
