package rlcmac

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/internal/wire/csn"
)

// A Message is a control message (§11.2).
type Message interface {
	Type() Type
	// code names the fields that follow the type and the page mode.
	code(c *csn.Coder)
}

// Type is the number of a control message, with a bit of ours for its direction.
type Type uint8

const up Type = 0x40

// The types that have fields here.
const (
	TypeDownlinkAssignment Type = 0x02
	TypeUplinkAck          Type = 0x09
	TypeUplinkAssignment   Type = 0x0a
	TypeAccessReject       Type = 0x21
	TypeDownlinkDummy      Type = 0x25

	TypeControlAck      = up | 0x01
	TypeDownlinkAck     = up | 0x02
	TypeResourceRequest = up | 0x05
)

var typeNames = map[Type]string{
	0x01:                   "Packet Cell Change Order",
	TypeDownlinkAssignment: "Packet Downlink Assignment",
	0x03:                   "Packet Measurement Order",
	0x04:                   "Packet Polling Request",
	0x05:                   "Packet Power Control/Timing Advance",
	0x07:                   "Packet Timeslot Reconfigure",
	0x08:                   "Packet TBF Release",
	TypeUplinkAck:          "Packet Uplink Ack/Nack",
	TypeUplinkAssignment:   "Packet Uplink Assignment",
	TypeAccessReject:       "Packet Access Reject",
	0x22:                   "Packet Paging Request",
	0x23:                   "Packet PDCH Release",
	TypeDownlinkDummy:      "Packet Downlink Dummy Control Block",

	TypeControlAck:      "Packet Control Acknowledgement",
	TypeDownlinkAck:     "Packet Downlink Ack/Nack",
	up | 0x03:           "Packet Uplink Dummy Control Block",
	up | 0x04:           "Packet Measurement Report",
	TypeResourceRequest: "Packet Resource Request",
	up | 0x06:           "Packet Mobile TBF Status",
}

func (t Type) String() string {
	if name, known := typeNames[t]; known {
		return name
	}
	return fmt.Sprintf("RLC/MAC control message %d", uint8(t&^up))
}

func newMessage(t Type) Message {
	switch t {
	case TypeDownlinkAssignment:
		return new(DownlinkAssignment)
	case TypeUplinkAck:
		return new(UplinkAck)
	case TypeUplinkAssignment:
		return new(UplinkAssignment)
	case TypeAccessReject:
		return new(AccessReject)
	case TypeControlAck:
		return new(ControlAck)
	case TypeDownlinkAck:
		return new(DownlinkAck)
	case TypeResourceRequest:
		return new(ResourceRequest)
	}
	return Bare(t)
}

// Bare is a message of which only the type is read.
type Bare Type

// Dummy is what carries a USF when there is nothing else to send.
const Dummy = Bare(TypeDownlinkDummy)

// Type implements [Message].
func (m Bare) Type() Type { return Type(m) }

func (Bare) code(c *csn.Coder) { c.Skip(1, 0) }

// messageSize is what a control block has after its first octet.
const messageSize = 22

func appendControl(out []byte, m Message) []byte {
	c, out := csn.Writer(out, messageSize)
	c.Skip(6, uint64(m.Type()&^up))
	codeFields(&c, m)
	return out
}

func codeFields(c *csn.Coder, m Message) {
	if m.Type()&up == 0 {
		c.Skip(2, 0) // the page mode: normal
	}
	m.code(c)
	if c.Writing() {
		c.Skip(1, 0) // no additions of later releases
	}
}

func decodeControl(raw []byte, uplink bool) (Message, error) {
	c := csn.Reader(raw)
	var t Type
	csn.Uint(&c, &t, 6)
	if uplink {
		t |= up
	}
	m := newMessage(t)
	codeFields(&c, m)
	if err := c.Err(); err != nil {
		return Bare(t), fmt.Errorf("rlcmac: %v: %w", t, err)
	}
	return m, nil
}

// decodeLongControl reads a message that could have had two segments (§10.3.1).
func decodeLongControl(raw []byte) (Message, error) {
	const flagSecond, flagFinalSegment, flagAddress = 0x80, 0x02, 0x01
	if raw[0]&flagSecond != 0 || raw[0]&flagFinalSegment == 0 {
		return nil, errors.New("rlcmac: a control message in segments is not supported")
	}
	return decodeControl(raw[1+raw[0]&flagAddress:], false)
}
