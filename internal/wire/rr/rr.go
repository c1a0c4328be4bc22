// Package rr is the codec of the radio resource messages (TS 44.018) by which a terminal gets
// from the common channels to a packet channel.
package rr

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/csn"
)

// BlockSize is that of the broadcast and common control channels.
const BlockSize = 23

// A Message fills one block.
type Message interface {
	Type() Type
	// length is how many octets follow the type and come before the rest octets.
	length() int
	code(c *csn.Coder)
}

// Type is the number of a message.
type Type uint8

// The types.
const (
	TypeSystemInfo13 Type = 0x00
	TypePaging       Type = 0x21
	TypeReject       Type = 0x3a
	TypeAssignment   Type = 0x3f
)

func (t Type) String() string {
	switch t {
	case TypeSystemInfo13:
		return "System Information Type 13"
	case TypePaging:
		return "Paging Request Type 1"
	case TypeReject:
		return "Immediate Assignment Reject"
	case TypeAssignment:
		return "Immediate Assignment"
	}
	return fmt.Sprintf("RR message %#02x", uint8(t))
}

const (
	discriminator = 0x06
	headerSize    = 3 // the pseudo length, the discriminator and the type
)

// ErrOther is the error for a block that may be sound, but has nothing to do with packets.
var ErrOther = errors.New("rr: not a message for GPRS")

// Append appends a message's block.
func Append(b []byte, m Message) []byte {
	pseudoLength := byte(2+m.length())<<2 | 1
	if m.Type() == TypeSystemInfo13 { // terminals of phase 1 must not see it
		pseudoLength = 1
	}
	c, b := csn.Writer(append(b, pseudoLength, discriminator, byte(m.Type())), BlockSize-headerSize)
	m.code(&c)
	return b
}

// Decode reads a block.
func Decode(b []byte) (Message, error) {
	if len(b) != BlockSize {
		return nil, fmt.Errorf("rr: a block of %d bytes: need %d", len(b), BlockSize)
	}
	const flagTBF = 0x10
	var m Message
	switch t := Type(b[2]); {
	case b[1] != discriminator:
		return nil, ErrOther
	case t == TypeSystemInfo13:
		m = new(SystemInfo13)
	case t == TypePaging:
		return decodePaging(b[headerSize:])
	case t == TypeReject:
		m = new(Reject)
	case t == TypeAssignment && b[headerSize]&flagTBF != 0:
		m = new(Assignment)
	default:
		return nil, ErrOther
	}
	c := csn.Reader(b[headerSize:])
	m.code(&c)
	if err := c.Err(); err != nil {
		return nil, fmt.Errorf("rr: %v: %w", m.Type(), err)
	}
	return m, nil
}

// Paging is Paging Request Type 1 (§9.1.22), with its first identity.
type Paging struct{ Identity gsm.Identity }

// Type implements [Message].
func (*Paging) Type() Type { return TypePaging }

func (m *Paging) length() int { return 2 + len(m.Identity.Append(nil)) }

func (m *Paging) code(c *csn.Coder) {
	identity := m.Identity.Append(nil)
	c.Skip(8, 0) // the page mode, and any channel will do
	c.Skip(8, uint64(len(identity)))
	for _, octet := range identity {
		c.Skip(8, uint64(octet))
	}
}

func decodePaging(b []byte) (Message, error) {
	size, rest := int(b[1]), b[2:]
	if size > len(rest) {
		return nil, fmt.Errorf("rr: %v: the identity needs %d bytes, have %d", TypePaging, size, len(rest))
	}
	const kindMask = 7
	if size == 0 || rest[0]&kindMask == 0 { // it only fills the channel
		return nil, ErrOther
	}
	identity, err := gsm.DecodeIdentity(rest[:size])
	if err != nil {
		return nil, fmt.Errorf("rr: %v: %w", TypePaging, err)
	}
	return &Paging{identity}, nil
}
