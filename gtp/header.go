// Package gtp is the GPRS Tunnelling Protocol, version 1, as Gn uses it: GTP-C (TS 29.060) and
// GTP-U (TS 29.281).
//
// [Message] is the codec, and [Layer] offers it to gopacket. [Endpoint] is what every GSN needs
// beyond that: requests that are retransmitted, duplicates that get the same answer, and
// supervision of the paths to its peers.
package gtp

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/plmn/plmn/internal/wire/ie"
)

// The UDP ports.
const (
	ControlPort = 2123
	UserPort    = 2152
)

// A TEID names one end of a tunnel. The end that receives chooses it.
type TEID uint32

func (t TEID) String() string { return fmt.Sprintf("0x%08x", uint32(t)) }

// Flags says which optional fields of a header have a meaning.
type Flags uint8

// The flags PN, S and E. If any is set, all three fields are present.
const (
	FlagNPDU      Flags = 1
	FlagSequence  Flags = 2
	FlagExtension Flags = 4
)

// A Header starts every message (TS 29.060 §6).
//
//	version PT - E S PN | type | length (2) | TEID (4)
//	sequence number (2) | N-PDU number | next extension type     if E, S or PN
type Header struct {
	Type       Type
	TEID       TEID
	Flags      Flags
	Sequence   uint16
	NPDU       uint8
	Extensions []Extension
}

// An Extension is an extension header. Its content has 4n-2 bytes.
type Extension struct {
	Type    uint8
	Content []byte
}

const (
	version1      = 0x30 // with the protocol type bit
	fixedSize     = 8
	optionalSize  = 4
	allFlags      = FlagNPDU | FlagSequence | FlagExtension
	maxExtensions = 64
)

// knownExtensions are the extension headers that must be understood, and that a GSN can do without: the PDCP PDU number, short and long.
var knownExtensions = []byte{0xc0, 0x82}

// hasUnknownExtension reports whether the receiver of a message must understand an extension header, and we do not.
func (h *Header) hasUnknownExtension() bool {
	const comprehensionRequired = 0x80
	for _, e := range h.Extensions {
		if e.Type&comprehensionRequired != 0 && !slices.Contains(knownExtensions, e.Type) {
			return true
		}
	}
	return false
}

// A VersionError says that a packet belongs to another protocol of the family.
type VersionError struct {
	Version int
	Prime   bool // GTP', the charging protocol
}

// Protocol returns the other protocol's name.
func (e VersionError) Protocol() string {
	if e.Prime {
		return "GTP'"
	}
	return fmt.Sprintf("GTPv%d", e.Version)
}

func (e VersionError) Error() string { return "gtp: the packet is " + e.Protocol() + ", not GTPv1" }

// decode reads the header and returns the message's bytes with the offset of its body.
func (h *Header) decode(b []byte) (message []byte, at int, err error) {
	*h = Header{Extensions: h.Extensions[:0]}
	if len(b) >= 6 && b[0]&0xf0 != version1 {
		version := int(b[0] >> 5)
		return nil, 0, VersionError{version, b[0]&0x1e == 0x0e || version < 2 && b[0]&0x10 == 0}
	}
	if len(b) < fixedSize {
		return nil, 0, ie.Short("header", 0, fixedSize, len(b))
	}
	h.Type = Type(b[1])
	h.TEID = TEID(binary.BigEndian.Uint32(b[4:]))
	h.Flags = Flags(b[0]) & allFlags
	if h.Flags&FlagSequence != 0 && len(b) >= fixedSize+2 {
		h.Sequence = binary.BigEndian.Uint16(b[fixedSize:])
	}
	size := fixedSize + int(binary.BigEndian.Uint16(b[2:]))
	if size > len(b) {
		return nil, 0, ie.Short("body", fixedSize, size-fixedSize, len(b)-fixedSize)
	}
	b = b[:size]
	if h.Flags == 0 {
		return b, fixedSize, nil
	}
	at = fixedSize + optionalSize
	if size < at {
		return nil, 0, ie.Short("optional fields", fixedSize, optionalSize, size-fixedSize)
	}
	h.NPDU = b[10]
	for h.Flags&FlagExtension != 0 && b[at-1] != 0 {
		n := 4
		if at < size {
			n = 4 * int(b[at])
		}
		switch {
		case n == 0:
			return nil, 0, fmt.Errorf("extension header at offset %d: its length is 0", at)
		case at+n > size:
			return nil, 0, ie.Short("extension header", at, n, size-at)
		case len(h.Extensions) == maxExtensions:
			return nil, 0, fmt.Errorf("more than %d extension headers", maxExtensions)
		}
		h.Extensions = append(h.Extensions, Extension{b[at-1], b[at+1 : at+n-1]})
		at += n
	}
	return b, at, nil
}

// append appends the header with a length of 0, for [setLength] to patch.
func (h *Header) append(b []byte) []byte {
	flags := h.Flags & allFlags
	if len(h.Extensions) > 0 {
		flags |= FlagExtension
	}
	b = binary.BigEndian.AppendUint32(append(b, version1|byte(flags), byte(h.Type), 0, 0), uint32(h.TEID))
	if flags == 0 {
		return b
	}
	b = append(b, byte(h.Sequence>>8), byte(h.Sequence), h.NPDU)
	for _, e := range h.Extensions {
		words := (len(e.Content) + 2 + 3) / 4
		b = append(append(b, e.Type, byte(words)), e.Content...)
		b = append(b, make([]byte, 4*words-2-len(e.Content))...)
	}
	return append(b, 0)
}

func setLength(message []byte, size int) {
	binary.BigEndian.PutUint16(message[2:], uint16(size-fixedSize))
}
