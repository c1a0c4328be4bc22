// Package llc is Logical Link Control (TS 44.064) in unacknowledged mode.
package llc

import (
	"bytes"
	"errors"
	"fmt"
)

// A SAPI names the service that a frame belongs to.
type SAPI uint8

const (
	// GMM carries mobility and session management.
	GMM SAPI = 1
	// Data is the one of the four user SAPIs that our terminals ask for.
	Data SAPI = 3
)

// IsUser reports whether s carries SNDCP.
func (s SAPI) IsUser() bool { return s == 3 || s == 5 || s == 9 || s == 11 }

// SAPIOf returns the SAPI of a frame that is not empty, without decoding the rest.
func SAPIOf(frame []byte) SAPI { return SAPI(frame[0] & 0xf) }

// IsDummy reports whether a frame is the UI Dummy command (§6.4.2.2), with which a BSS keeps a downlink TBF open.
func IsDummy(frame []byte) bool {
	const header, filler, shortest = "\x43\xc0\x01", "\x2b", 6
	rest, hasHeader := bytes.CutPrefix(frame, []byte(header))
	return hasHeader && len(frame) >= shortest && len(bytes.TrimLeft(rest, filler)) == 0
}

// Kind is the format of a frame and, for the U format, its command.
type Kind uint8

// The commands of the U format have the values of their M bits (§6.4.1).
const (
	NULL Kind = 0x0
	DM   Kind = 0x1
	DISC Kind = 0x4
	UA   Kind = 0x6
	SABM Kind = 0x7
	FRMR Kind = 0x8
	XID  Kind = 0xb
	UI   Kind = 0x10
	// Sequenced stands for the I and S formats of acknowledged mode. Info holds the control field too.
	Sequenced Kind = 0x11
)

var kindNames = map[Kind]string{
	NULL: "NULL", DM: "DM", DISC: "DISC", UA: "UA", SABM: "SABM", FRMR: "FRMR", XID: "XID", UI: "UI", Sequenced: "I or S frame",
}

func (k Kind) String() string {
	if name, ok := kindNames[k]; ok {
		return name
	}
	return fmt.Sprintf("U frame 0x%x", uint8(k))
}

// A Frame is one LLC frame.
//
//	address  PD C/R x x S A P I
//	UI       1 1 0 x x N(U)······ E PM     information   FCS (3 bytes)
//	U        1 1 1 P/F M M M M
type Frame struct {
	SAPI SAPI
	CR   bool // set on the SGSN's commands and the terminal's responses
	Kind Kind
	Poll bool   // U format
	NU   uint16 // UI format, 9 bits
	// Ciphered and Unprotected are the E bit and the inverse of the PM bit of the UI format.
	Ciphered, Unprotected bool
	Info                  []byte
}

const (
	uiHeader = 3
	fcsSize  = 3
	// unprotected is how much of a UI frame the FCS covers when PM is clear: the header and N202 bytes.
	unprotected = uiHeader + 4
)

// Decode reads b into f, which then aliases it, and checks the FCS of a frame in the clear.
func (f *Frame) Decode(b []byte) error {
	if len(b) < 2+fcsSize {
		return fmt.Errorf("llc: frame: need %d bytes, have %d", 2+fcsSize, len(b))
	}
	if b[0]&0x80 != 0 {
		return errors.New("llc: the protocol discriminator is not LLC's")
	}
	body := b[:len(b)-fcsSize]
	*f = Frame{SAPI: SAPIOf(b), CR: b[0]&0x40 != 0}
	control := b[1]
	switch control >> 5 {
	case 0b111:
		f.Kind = Kind(control & 0xf)
		f.Poll = control&0x10 != 0
		f.Info = body[2:]
	case 0b110:
		if len(body) < 3 {
			return fmt.Errorf("llc: UI frame: need %d bytes, have %d", 3+fcsSize, len(b))
		}
		f.Kind = UI
		f.NU = uint16(control&7)<<6 | uint16(b[2]>>2)
		f.Info = body[3:]
		f.Ciphered = b[2]&2 != 0
		f.Unprotected = b[2]&1 == 0
	default:
		f.Kind = Sequenced
		f.Info = body[1:]
	}
	if got, want := trailer(b), f.fcs(body); got != want && !f.Ciphered {
		return fmt.Errorf("llc: FCS is 0x%06x, should be 0x%06x", got, want)
	}
	return nil
}

// Append appends the frame with its FCS.
func (f *Frame) Append(b []byte) []byte {
	start := len(b)
	b = append(b, bit(f.CR)<<6|byte(f.SAPI))
	switch f.Kind {
	case Sequenced:
	case UI:
		b = append(b, 0xc0|byte(f.NU>>6&7), byte(f.NU<<2)|bit(f.Ciphered)<<1|bit(!f.Unprotected))
	default:
		b = append(b, 0xe0|bit(f.Poll)<<4|byte(f.Kind))
	}
	b = append(b, f.Info...)
	sum := f.fcs(b[start:])
	return append(b, byte(sum), byte(sum>>8), byte(sum>>16))
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func trailer(frame []byte) uint32 {
	b := frame[len(frame)-fcsSize:]
	return uint32(b[0]) | uint32(b[1])<<8 | uint32(b[2])<<16
}
