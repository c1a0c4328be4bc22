package bss

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// Radio describes a cell's radio. The zero value is the ideal one: no limit, delay or loss.
type Radio struct {
	Link Link
	// Slots is how many timeslots the terminals share in each direction.
	Slots int
	// Coding is the coding scheme, 1 to 4.
	Coding int
	// Latency is added to each frame's time on the air.
	Latency time.Duration
	// Loss is the chance that one receiver misses a frame, or with RLC/MAC a block.
	Loss float64
	// Burst is the mean length of a fade, in which a terminal loses every block. With 0, each block has its own chance.
	Burst time.Duration
}

// A Link is what crosses the radio.
type Link string

// The links.
const (
	Model Link = ""    // whole frames, in a queue
	RLC   Link = "rlc" // blocks of RLC/MAC
)

// UnmarshalText reads a link's name.
func (l *Link) UnmarshalText(text []byte) error {
	known := []string{"model", string(RLC)}
	i := slices.Index(known, strings.ToLower(string(text)))
	if i < 0 {
		return textfile.Unknown("link", string(text), known)
	}
	*l = []Link{Model, RLC}[i]
	return nil
}

// slotRates is what one timeslot carries under CS-1 to CS-4, in bit/s, with the headers of RLC/MAC.
var slotRates = [...]int{1: 9050, 2: 13400, 3: 15600, 4: 21400}

// Rate returns how many bits of frames the cell carries in a second in each direction, or 0 if it has no limit.
func (r Radio) Rate() int {
	if r.Link == RLC {
		return r.Slots * 8 * rlcmac.Coding(r.Coding).Room() * int(time.Second/rlcmac.PeriodTime)
	}
	return r.Slots * slotRates[r.Coding]
}

// copies returns how often each block of a broadcast is sent, as an operator would plan it:
// so often that a terminal misses one in two hundred, but at most four times.
func (r Radio) copies() int {
	const residue, most = 0.005, 4
	n := 1
	for n < most && math.Pow(r.Loss, float64(n)) > residue {
		n++
	}
	return n
}
