package rr

import (
	"time"

	"github.com/plmn/plmn/internal/wire/csn"
)

// The access parameters that System Information 3 gives for a cell with packet channels (§3.3.1.1.2, §10.5.2.29).
const (
	// AccessParameters is the octet that stands for the three values below.
	AccessParameters = 0xe9
	// MaxRepeats is how often a terminal may repeat a Channel Request.
	MaxRepeats = 7
	// Spread is over how many frames it spreads each one.
	Spread = 14
	// Gap is how many frames it waits for an answer.
	Gap = 55
)

// ControlChannels is the Control Channel Description of such a cell (§10.5.2.11). It has one common
// channel, with a block in nine kept for grants, and pages each group in every second 51-multiframe.
var ControlChannels = [3]byte{0x48, 0x00, 0x00}

// PagingGroups is how many groups that makes.
const PagingGroups = 16

// SystemInfo13 is the message that describes the packet channels of a cell without a PBCCH (§9.1.43a).
type SystemInfo13 struct {
	RAC uint8
	// The codes of two timers: see the methods.
	T3168, T3192 uint8
	// Countdown is BS_CV_MAX: where the countdown begins, and the round trip in periods.
	Countdown uint8
	// MBMS says that the cell has a bearer for broadcasts.
	MBMS bool
}

// AssignmentWait is T3168: how long a terminal waits for a Packet Uplink Assignment.
func (m *SystemInfo13) AssignmentWait() time.Duration {
	return time.Duration(m.T3168+1) * 500 * time.Millisecond
}

// Linger is T3192: how long a terminal stays on the packet channel after a downlink TBF.
func (m *SystemInfo13) Linger() time.Duration {
	milliseconds := [...]int{500, 1000, 1500, 0, 80, 120, 160, 200}
	return time.Duration(milliseconds[m.T3192]) * time.Millisecond
}

// Type implements [Message].
func (*SystemInfo13) Type() Type { return TypeSystemInfo13 }

func (*SystemInfo13) length() int { return 0 }

func (m *SystemInfo13) code(c *csn.Coder) {
	c.Fixed(1, 1, "an empty message")
	c.Skip(3+4, 0) // nothing has changed
	c.Fixed(1, 0, "frequency hopping")
	c.Fixed(1, 0, "a PBCCH")
	csn.Uint(c, &m.RAC, 8)
	c.Skip(1, 0) // no split paging cycle
	c.Skip(3, 6) // all priorities have access
	c.Skip(2, 0) // the terminal chooses its cell

	// GPRS Cell Options, TS 44.060 §12.24.
	c.Skip(2, 1) // network mode II
	csn.Uint(c, &m.T3168, 3)
	csn.Uint(c, &m.T3192, 3)
	c.Skip(3, 0) // DRX_TIMER_MAX
	c.Skip(1, 0) // access bursts have 8 bits
	c.Skip(1, 1) // a control acknowledgement is a whole block
	csn.Uint(c, &m.Countdown, 4)
	c.SkipOptional(9) // PAN
	m.codeExtension(c)

	if c.Writing() {
		c.Skip(4+5+5+1+4, 0) // no power control
	}
}

// codeExtension reads only the extension that it writes: nine options that are off, and the three bits of MBMS.
func (m *SystemInfo13) codeExtension(c *csn.Coder) {
	const mbmsOnly, mbmsOnlyLength = 0b100, 9 + 3
	if !c.Choice(m.MBMS) {
		return
	}
	lastBit := uint8(mbmsOnlyLength - 1)
	content := uint64(mbmsOnly)
	csn.Uint(c, &lastBit, 6)
	csn.Uint(c, &content, int(lastBit)+1)
	m.MBMS = lastBit == mbmsOnlyLength-1 && content == mbmsOnly
}
