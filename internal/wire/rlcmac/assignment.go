package rlcmac

import (
	"fmt"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/csn"
	"github.com/plmn/plmn/internal/wire/nas"
)

// Code codes a channel coding command.
func (coding *Coding) Code(c *csn.Coder) {
	command := *coding - CS1
	csn.Uint(c, &command, 2)
	*coding = command + CS1
}

// An Address names a terminal: by its TLLI, or by a TBF that it has.
type Address struct {
	ByTLLI bool
	TLLI   gsm.TLLI

	Downlink bool
	TFI      uint8
}

func (a Address) String() string {
	switch {
	case a.ByTLLI:
		return "TLLI " + a.TLLI.String()
	case a.Downlink:
		return fmt.Sprint("downlink TFI ", a.TFI)
	}
	return fmt.Sprint("uplink TFI ", a.TFI)
}

func (a *Address) codeTFI(c *csn.Coder) {
	c.Bool(&a.Downlink)
	csn.Uint(c, &a.TFI, 5)
}

// code is the beginning of an assignment.
func (a *Address) code(c *csn.Coder) {
	c.SkipOptional(16) // the persistence levels
	if c.Bool(&a.ByTLLI) {
		c.Fixed(1, 0, "an answer on the packet control channels")
		csn.Uint(c, &a.TLLI, 32)
	} else {
		a.codeTFI(c)
	}
}

// UplinkAssignment is Packet Uplink Assignment (§11.2.29), with dynamic allocation.
type UplinkAssignment struct {
	To     Address
	Coding Coding
	// CodesTLLI says that Coding also holds for blocks with a TLLI, which otherwise go in CS-1.
	CodesTLLI bool
	HasTFI    bool
	TFI       uint8
	Slots     Slots
	USF       [Timeslots]uint8
}

// Type implements [Message].
func (*UplinkAssignment) Type() Type { return TypeUplinkAssignment }

func (m *UplinkAssignment) code(c *csn.Coder) {
	m.To.code(c)
	c.Fixed(1, 0, "EGPRS")
	m.Coding.Code(c)
	c.Bool(&m.CodesTLLI)
	skipTimingAdvance(c)
	skipFrequency(c)
	c.Fixed(2, 1, "an allocation that is not dynamic")
	c.Fixed(1, 0, "extended dynamic allocation")
	c.SkipOptional(5) // power reduction
	c.Fixed(1, 0, "a USF for four blocks")
	if c.Bool(&m.HasTFI) {
		csn.Uint(c, &m.TFI, 5)
	}
	c.Fixed(1, 0, "a TBF of a fixed length")
	skipStartingTime(c)

	hasPower := c.Choice(false)
	if hasPower {
		c.Skip(4, 0)
	}
	for slot := range uint8(Timeslots) {
		if !c.Choice(m.Slots.Has(slot)) {
			continue
		}
		m.Slots |= Span(slot, 1)
		csn.Uint(c, &m.USF[slot], 3)
		if hasPower {
			c.Skip(5, 0)
		}
	}
}

// DownlinkAssignment is Packet Downlink Assignment (§11.2.7).
type DownlinkAssignment struct {
	To Address
	// IsNew is the bit CONTROL_ACK: the TBF takes the place of one that has ended.
	IsNew  bool
	Slots  Slots
	HasTFI bool
	TFI    uint8
}

// Type implements [Message].
func (*DownlinkAssignment) Type() Type { return TypeDownlinkAssignment }

func (m *DownlinkAssignment) code(c *csn.Coder) {
	m.To.code(c)
	c.Fixed(1, 0, "an extension")
	c.Skip(2, 0) // dynamic allocation
	c.Fixed(1, 0, "unacknowledged mode")
	c.Bool(&m.IsNew)
	csn.Uint(c, &m.Slots, Timeslots)
	skipTimingAdvance(c)
	c.SkipOptional(6) // power reduction
	skipFrequency(c)
	if c.Bool(&m.HasTFI) {
		csn.Uint(c, &m.TFI, 5)
	}
	if c.Writing() {
		c.Skip(3, 0) // no power control, starting time or measurements
	}
}

// skipTimingAdvance is §12.12. Ours is 0.
func skipTimingAdvance(c *csn.Coder) {
	if c.Choice(true) {
		c.Skip(6, 0)
	}
	c.SkipOptional(7)
}

// skipFrequency is §12.8. Without it the terminal stays on its carrier.
func skipFrequency(c *csn.Coder) {
	if c.Choice(false) {
		c.Skip(3, 0) // the training sequence
		c.Fixed(2, 0, "frequency hopping")
		c.Skip(10, 0)
	}
}

// skipStartingTime is §12.21. A TBF that starts later gets no USF before then.
func skipStartingTime(c *csn.Coder) {
	const absolute, relative = 16, 13
	switch {
	case !c.Choice(false):
	case c.Choice(false):
		c.Skip(relative, 0)
	default:
		c.Skip(absolute, 0)
	}
}

// AccessReject is Packet Access Reject (§11.2.1), with its first addressee.
type AccessReject struct{ To Address }

// Type implements [Message].
func (*AccessReject) Type() Type { return TypeAccessReject }

func (m *AccessReject) code(c *csn.Coder) {
	m.To.ByTLLI = !c.Choice(!m.To.ByTLLI)
	if m.To.ByTLLI {
		csn.Uint(c, &m.To.TLLI, 32)
	} else {
		c.Fixed(1, 1, "an answer on the packet control channels")
		m.To.codeTFI(c)
	}
	c.SkipOptional(9) // how long to wait
	c.Skip(1, 0)      // no other addressee
}

// ResourceRequest is Packet Resource Request (§11.2.16), the second step of an access in two phases.
// A reader gets only its sender.
type ResourceRequest struct{ From Address }

// Type implements [Message].
func (*ResourceRequest) Type() Type { return TypeResourceRequest }

func (m *ResourceRequest) code(c *csn.Coder) {
	if c.Choice(true) {
		c.Skip(2, 0) // the access type: two phases
	}
	if c.Bool(&m.From.ByTLLI) {
		csn.Uint(c, &m.From.TLLI, 32)
	} else {
		m.From.codeTFI(c)
	}
	if !c.Writing() {
		return
	}
	c.Skip(1, 1)
	writeCapability(c)
	skipChannelRequest(c)
	c.Skip(1, 0) // no change mark
	c.Skip(6, signalLevel)
	c.Skip(1, 0) // no variance
	skipInterference(c)
}

// writeCapability is MS Radio Access Capability 2 (§12.30): the terminal's is that of its Attach Request, without padding.
func writeCapability(c *csn.Coder) {
	const technologyAndLength = 4 + 7
	own := csn.Reader(nas.RadioCapability())
	var head, content uint64
	csn.Uint(&own, &head, technologyAndLength)
	length := int(head & 0x7f)
	csn.Uint(&own, &content, length)
	c.Skip(technologyAndLength, head)
	c.Skip(length, content)
	c.Skip(1, 0) // no other band
}
