package gsup

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/plmn/plmn/internal/wire/framing"
)

// A Frame is one unit of the IPA multiplex: two bytes of length, the stream, then the body, whose
// first byte is the kind.
type Frame struct {
	Stream, Kind byte
	Data         []byte
}

// The streams, and the kinds in each.
const (
	StreamControl = 0xfe
	Ping          = 0x00
	Pong          = 0x01
	IdentityGet   = 0x04
	Identity      = 0x05
	IdentityAck   = 0x06

	StreamOsmocom = 0xee
	KindGSUP      = 0x05
)

// Framing cuts a TCP stream into frames.
var Framing = framing.Rule{Header: 3, Max: 3 + 0xffff, Size: func(h []byte) int { return 3 + int(binary.BigEndian.Uint16(h)) }}

// DecodeFrame reads one whole frame.
func DecodeFrame(b []byte) (Frame, error) {
	if len(b) < 4 {
		return Frame{}, fmt.Errorf("ipa: frame: need 4 bytes, have %d", len(b))
	}
	if Framing.Size(b) != len(b) {
		return Frame{}, fmt.Errorf("ipa: frame: need %d bytes, have %d", Framing.Size(b), len(b))
	}
	return Frame{b[2], b[3], b[4:]}, nil
}

// Append appends the frame.
func (f Frame) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(b, uint16(1+len(f.Data)))
	return append(append(b, f.Stream, f.Kind), f.Data...)
}

// IsGSUP reports whether Data is a GSUP message.
func (f Frame) IsGSUP() bool { return f.Stream == StreamOsmocom && f.Kind == KindGSUP }

// The tags of the identity exchange.
const (
	tagSerial   = 0x00
	tagUnitName = 0x01
	tagUnitID   = 0x08
)

// IdentityRequest asks a client for its names.
func IdentityRequest() []byte { return []byte{1, tagUnitID, 1, tagUnitName, 1, tagSerial} }

// IdentityOf names a client. osmo-hlr routes by the serial number, and insists on a unit ID.
func IdentityOf(name string) (b []byte) {
	for _, item := range []struct {
		tag  byte
		text string
	}{{tagUnitID, "0/0/0"}, {tagUnitName, name}, {tagSerial, name}} {
		b = binary.BigEndian.AppendUint16(b, uint16(len(item.text)+2))
		b = append(append(append(b, item.tag), item.text...), 0)
	}
	return b
}

// NameIn returns the serial number in an identity response, or else the unit name.
func NameIn(b []byte) (name string) {
	for len(b) >= 3 {
		size := int(binary.BigEndian.Uint16(b))
		if size == 0 || len(b) < 2+size {
			break
		}
		if tag := b[2]; tag == tagSerial || tag == tagUnitName && name == "" {
			name = string(bytes.TrimRight(b[3:2+size], "\x00"))
		}
		b = b[2+size:]
	}
	return name
}
