package rr

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/csn"
	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// A Request is the one octet of a Channel Request (§9.1.8): a cause and a random number.
type Request uint8

const (
	onePhase Request = 0x78
	// RandomValues is how many requests there are for an access in one phase.
	RandomValues = 7
)

// OnePhase returns a request for an uplink TBF, with a random number below [RandomValues].
func OnePhase(random int) Request { return onePhase | Request(random) }

// IsOnePhase reports whether [OnePhase] could have made r.
func (r Request) IsOnePhase() bool { return r >= onePhase && r < onePhase+RandomValues }

// A ShortFrame is a frame number in 16 bits: T1', T3 and T2 (§10.5.2.38). It comes again after 196 s.
type ShortFrame uint16

// Shorten returns the short form of a frame number.
func Shorten(f rlcmac.FrameNumber) ShortFrame { return ShortFrame(f/(26*51)%32<<11 | f%51<<5 | f%26) }

// After returns the first period after now that begins with the frame. It fails if there is none within 10 s.
func (s ShortFrame) After(now rlcmac.Period) (rlcmac.Period, bool) {
	const horizon = 500
	for p := now + 1; p <= now+horizon; p++ {
		if Shorten(p.Frame()) == s {
			return p, true
		}
	}
	return 0, false
}

// A Reference names a Channel Request (§10.5.2.30). Two terminals may have sent the same one.
type Reference struct {
	Request Request
	Frame   ShortFrame
}

// NoReference is what an assignment of the downlink has. No terminal sends that request.
var NoReference = Reference{Request: onePhase + RandomValues}

func (r *Reference) code(c *csn.Coder) {
	csn.Uint(c, &r.Request, 8)
	csn.Uint(c, &r.Frame, 16)
}

// Assignment is an Immediate Assignment of one packet channel (§9.1.18).
type Assignment struct {
	Downlink bool
	Slot     uint8
	ARFCN    uint16
	// HasTFI is false if the uplink gets only one block, at Start, to ask for more.
	HasTFI bool
	TFI    uint8
	// Poll asks for a Packet Control Acknowledgement at Start.
	Poll     bool
	HasStart bool
	Start    ShortFrame

	// Of the uplink:
	Reference Reference
	USF       uint8
	Coding    rlcmac.Coding
	CodesTLLI bool // see [rlcmac.UplinkAssignment]

	// Of the downlink:
	TLLI gsm.TLLI
}

// Type implements [Message].
func (*Assignment) Type() Type { return TypeAssignment }

func (*Assignment) length() int { return 9 }

// TrainingSequence is that of all our cells.
const TrainingSequence = 7

func (m *Assignment) code(c *csn.Coder) {
	c.Skip(1, 0)
	c.Fixed(1, 0, "an assignment in two messages")
	c.Bool(&m.Downlink)
	c.Skip(1, 1) // of a TBF
	c.Skip(4, 0) // the page mode

	c.Skip(5, 1) // the Packet Channel Description
	csn.Uint(c, &m.Slot, 3)
	c.Skip(3, TrainingSequence)
	c.Fixed(3, 0, "frequency hopping")
	csn.Uint(c, &m.ARFCN, 10)

	m.Reference.code(c)
	c.Skip(8, 0) // the timing advance
	c.Fixed(8, 0, "frequency hopping")

	// The rest octets, §10.5.2.16.
	c.Fixed(3, 0b110, "EGPRS, or the second of two messages,")
	m.Downlink = c.Choice(m.Downlink)
	if m.Downlink {
		m.codeDownlink(c)
	} else {
		m.codeUplink(c)
	}
}

func (m *Assignment) codeUplink(c *csn.Coder) {
	if !c.Bool(&m.HasTFI) {
		skipPower(c)
		c.Skip(1, 0)
		m.codeStart(c)
		return
	}
	csn.Uint(c, &m.TFI, 5)
	c.Bool(&m.Poll)
	c.Fixed(1, 0, "fixed allocation")
	csn.Uint(c, &m.USF, 3)
	c.Fixed(1, 0, "a USF for four blocks")
	c.SkipOptional(5) // power reduction
	m.Coding.Code(c)
	c.Bool(&m.CodesTLLI)
	skipPower(c)
	c.SkipOptional(4) // the timing advance index
	m.codeStart(c)
}

func (m *Assignment) codeDownlink(c *csn.Coder) {
	csn.Uint(c, &m.TLLI, 32)
	if c.Bool(&m.HasTFI) {
		csn.Uint(c, &m.TFI, 5)
		c.Fixed(1, 0, "unacknowledged mode")
		skipPower(c)
		c.Bool(&m.Poll)
		c.Skip(1, 1) // the timing advance is valid
	}
	c.SkipOptional(4) // its index
	m.codeStart(c)
	c.SkipOptional(6) // power reduction
}

func (m *Assignment) codeStart(c *csn.Coder) {
	if c.Bool(&m.HasStart) {
		csn.Uint(c, &m.Start, 16)
	}
}

func skipPower(c *csn.Coder) {
	c.SkipOptional(4) // alpha
	c.Skip(5, 0)      // gamma
}

// Reject is Immediate Assignment Reject (§9.1.20). One for a single request names it four times.
type Reject struct{ Refused [4]Refusal }

// A Refusal tells the sender of a request how many seconds to wait.
type Refusal struct {
	Reference Reference
	Wait      uint8
}

// Type implements [Message].
func (*Reject) Type() Type { return TypeReject }

func (*Reject) length() int { return 17 }

func (m *Reject) code(c *csn.Coder) {
	c.Skip(8, 0) // the page mode
	for i := range m.Refused {
		m.Refused[i].Reference.code(c)
		csn.Uint(c, &m.Refused[i].Wait, 8)
	}
}
