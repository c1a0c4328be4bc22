package replay

import (
	"fmt"
	"strings"

	"github.com/plmn/plmn/internal/tool/trace"
)

// A Result is what a replay found.
type Result struct {
	Side        string       `json:"side"`
	Sent        int          `json:"sent"`
	Compared    int          `json:"compared"`
	PassedOver  int          `json:"passed_over"`
	Differences []Difference `json:"differences"`
	// Reasons says why messages were passed over.
	Reasons map[string]int `json:"passed_over_because"`
	// Attaches and Contexts count what was set up because the capture presumes it.
	Attaches int `json:"presumed_attaches"`
	Contexts int `json:"presumed_contexts"`
	// CheckedLittle says that over a quarter of the messages were passed over, not counting routine ones.
	CheckedLittle bool `json:"checked_little"`

	reasons         trace.Tally
	played, ignored int // of the messages that are not routine
}

// A Difference is a field in which the node's answer is not the recorded one.
type Difference struct {
	Frame    int    `json:"frame"`
	Message  string `json:"message"`
	Field    string `json:"field"`
	Recorded string `json:"recorded"`
	Live     string `json:"live"`
}

func (d Difference) String() string {
	return fmt.Sprintf("frame %d: %s: %s: recorded %s, live %s", d.Frame, d.Message, d.Field, d.Recorded, d.Live)
}

// A reason says why a message was passed over. The zero value says that it was not.
type reason string

const (
	played reason = ""

	routine    reason = "routine, and answered afresh"
	repeated   reason = "retransmitted"
	discovery  reason = "router discovery, or other traffic of the link itself"
	ciphered   reason = "ciphered, and the key is not known"
	malformed  reason = "malformed or cut short"
	unasked    reason = "an answer to a request that was not played"
	noContext  reason = "its context is not open"
	detached   reason = "its terminal is not attached"
	notOurs    reason = "begun by the network, which only a built-in one can be told to do"
	noFarEnd   reason = "a packet from a host behind the GGSN, which only a built-in one lets replay play"
	invited    reason = "an invitation to an address that is in use, or already invited"
	turnedAway reason = "the live network has rejected its terminal's attach, as when the HLR lacks the subscriber"
	otherNodes reason = "not between an SGSN and a GGSN"
	fellSilent reason = "the node had fallen silent"
)

// unplayable is the reason for a message of a procedure that replay does not have.
func unplayable(name string) reason { return reason(name + " is not played") }

func (r *Result) count(why reason) {
	switch why {
	case played:
		r.played++
		return
	case routine, repeated, discovery, otherNodes:
	default:
		r.ignored++
	}
	r.PassedOver++
	r.reasons.Add(string(why))
}

func (p *player) finish() *Result {
	r := &p.result
	for range p.Others.GTPv2 {
		r.count(unplayable("GTPv2-C"))
	}
	for range p.Others.OtherNodes {
		r.count(otherNodes)
	}
	r.Reasons = r.reasons.Counts()
	r.CheckedLittle = 4*r.ignored > r.played+r.ignored
	return r
}

// String is the report that follows the differences.
func (r *Result) String() string {
	var b strings.Builder
	if r.Attaches+r.Contexts > 0 {
		fmt.Fprintf(&b, "Set up first: %d attaches and %d contexts\n", r.Attaches, r.Contexts)
	}
	fmt.Fprintf(&b, "As the %s: %d messages sent, %d answers compared, %d differences, %d messages passed over\n%v",
		r.Side, r.Sent, r.Compared, len(r.Differences), r.PassedOver, &r.reasons)
	if r.CheckedLittle {
		fmt.Fprintf(&b, "This replay checked little of its capture: only %d of %d messages were played\n", r.played, r.played+r.PassedOver)
	}
	return b.String()
}
