package rlcmac

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/csn"
)

// An Ack says which blocks have come (§12.3).
type Ack struct {
	// Final says that all have, and so ends the TBF.
	Final bool
	// Next is the number after the highest that has come.
	Next uint8
	// Bitmap has a 1 for each block that has come. Its lowest bit is the block before Next.
	Bitmap uint64
}

func (a *Ack) code(c *csn.Coder) {
	c.Bool(&a.Final)
	csn.Uint(c, &a.Next, 7)
	csn.Uint(c, &a.Bitmap, 64)
}

// UplinkAck is Packet Uplink Ack/Nack (§11.2.28).
type UplinkAck struct {
	TFI    uint8
	Coding Coding
	Ack
	// TLLI names the terminal that has won the TBF, if several have taken it for theirs.
	HasTLLI bool
	TLLI    gsm.TLLI
}

// Type implements [Message].
func (*UplinkAck) Type() Type { return TypeUplinkAck }

func (m *UplinkAck) code(c *csn.Coder) {
	c.Fixed(2, 0, "an extension")
	csn.Uint(c, &m.TFI, 5)
	c.Fixed(1, 0, "EGPRS")
	m.Coding.Code(c)
	m.Ack.code(c)
	if c.Bool(&m.HasTLLI) {
		csn.Uint(c, &m.TLLI, 32)
	}
	if c.Writing() {
		c.Skip(4, 0) // no timing advance, power control, extension or fixed allocation
	}
}

// DownlinkAck is Packet Downlink Ack/Nack (§11.2.6).
type DownlinkAck struct {
	TFI uint8
	Ack
	WantsUplink bool
}

// Type implements [Message].
func (*DownlinkAck) Type() Type { return TypeDownlinkAck }

func (m *DownlinkAck) code(c *csn.Coder) {
	csn.Uint(c, &m.TFI, 5)
	m.Ack.code(c)
	if c.Bool(&m.WantsUplink) {
		skipChannelRequest(c)
	}
	c.Skip(6, signalLevel)
	c.Skip(3, 0) // the quality: no bit errors
	c.Skip(6, 0) // the level's variance
	skipInterference(c)
}

// signalLevel is what our terminal reports, -60 dBm. Nothing below the block is modelled.
const signalLevel = 50

// skipChannelRequest is the Channel Request Description (§12.7).
func skipChannelRequest(c *csn.Coder) {
	c.Skip(4, 0)  // the peak throughput class
	c.Skip(2, 0)  // the radio priority
	c.Skip(1, 0)  // acknowledged mode
	c.Skip(1, 1)  // the first frame is no acknowledgement of LLC
	c.Skip(16, 0) // the TBF's length is open
}

func skipInterference(c *csn.Coder) {
	for range Timeslots {
		c.SkipOptional(4)
	}
}

// ControlAck is Packet Control Acknowledgement (§11.2.2), which answers a poll in a control message.
type ControlAck struct{ TLLI gsm.TLLI }

// Type implements [Message].
func (*ControlAck) Type() Type { return TypeControlAck }

func (m *ControlAck) code(c *csn.Coder) {
	csn.Uint(c, &m.TLLI, 32)
	c.Skip(2, 3) // the whole message has come
}
