// Package cacheproto is the protocol between a terminal's cache and the validation server.
// docs/cache-protocol.md specifies it.
package cacheproto

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/plmn/plmn/internal/wire/varint"
)

// Port is the UDP port at both ends.
const Port = 7301

const (
	// MaxLease is the longest lease that a server may grant.
	MaxLease = 10 * time.Minute
	// MaxIDs is how many IDs one message names. A longer list takes several.
	MaxIDs = 256
)

// Shorten returns how much of a lease its holder may use. The 3% that it gives up cover two
// clocks that each drift by up to 1%.
func Shorten(lease time.Duration) time.Duration { return lease - lease*3/100 }

// Fingerprint returns the origin of a value: the first four bytes of its SHA-256. A restored database
// uses a version again for another value, so a copy is confirmed only by both.
func Fingerprint(value []byte) uint32 {
	sum := sha256.Sum256(value)
	return binary.BigEndian.Uint32(sum[:])
}

// IsPort reports whether a UDP port is [Port] or [NamesPort].
func IsPort(port uint16) bool { return port == Port || port == NamesPort }

// Kind is the first byte of a datagram: the protocol's version in three bits, then the type.
type Kind uint8

// The kinds of version 1.
const (
	Request   Kind = 0x21
	Answer    Kind = 0x22
	Invalided Kind = 0x23
	Ack       Kind = 0x24
	Uncached  Kind = 0x25
	Release   Kind = 0x26
	Released  Kind = 0x27

	// Those of a [Carrier].
	Echo   Kind = 0x2c
	Echoed Kind = 0x2d
	Piece  Kind = 0x2e
	More   Kind = 0x2f

	// Those of the rival schemes, which package rival encodes.
	Fetch    Kind = 0x30
	Value    Kind = 0x31
	Probe    Kind = 0x32
	Notice   Kind = 0x33
	Holdings Kind = 0x34
	Report   Kind = 0x35
)

var kindNames = [256]string{
	Request: "Request", Answer: "Answer", Invalided: "Invalided", Ack: "Ack", Uncached: "Uncached",
	Release: "Release", Released: "Released", Lookup: "Lookup", Found: "Found", Escaped: "Escaped",
	Echo: "Echo", Echoed: "Echoed", Piece: "Piece", More: "More",
	Fetch: "Fetch", Value: "Value", Probe: "Probe", Notice: "Notice", Holdings: "Holdings", Report: "Report",
}

// Known reports whether k is a kind of this version.
func (k Kind) Known() bool { return kindNames[k] != "" }

func (k Kind) String() string {
	if k.Known() {
		return kindNames[k]
	}
	return fmt.Sprintf("version %d type %d", k>>5, k&0x1f)
}

// Flags is the second byte of a message.
type Flags uint8

// The flags.
const (
	// Leased says that epoch and stamp are present, and in an Answer the lease too. It is clear under vs-paper.
	Leased Flags = 1 << iota
	// Versioned says that a Request or an Answer names a version.
	Versioned
	// Keep lets the terminal set its mark for the item of an Answer.
	Keep
	// Same says that the terminal has the current value, which the Answer therefore leaves out.
	Same
	// FromDatabase says that the server did not have the item.
	FromDatabase
	// Failed says that the database could not be read.
	Failed
	// Group says that an Invalided went to several terminals.
	Group
	// Terse, in a Request, says that the terminal knows this flag, and lets IDs follow that it no longer trusts.
	// In an Answer it says that the server heeds those, and that the origin and an empty list are left out.
	Terse
)

// owing is the bit of Group in a terse Answer, where it says that IDs are present. The codec sets and clears it.
const owing = Group

// A Message is any message but those of a [Carrier] and of the rivals.
type Message struct {
	Kind  Kind
	Flags Flags
	// Life is a number that a terminal draws when it starts. All but Invalided have it.
	Life uint32

	// Of a Request and its Answer:
	Number  uint32
	ID      uint32 // not repeated in the Answer
	Version uint64
	Origin  uint32

	// If Leased:
	Epoch   uint32
	Stamp   uint64
	Session uint64        // of an Answer
	Lease   time.Duration // of an Answer

	IDs   []uint32 // ascending
	Value []byte
}

// Has reports whether a flag is set.
func (m *Message) Has(f Flags) bool { return m.Flags&f != 0 }

func (m *Message) isTerseAnswer() bool { return m.Kind == Answer && m.Has(Terse) }

func (m *Message) hasOrigin() bool { return m.Has(Versioned) && !m.isTerseAnswer() }

// hasIDs takes the flags as they are on the wire, and whether the message goes on.
func (m *Message) hasIDs(flags Flags, goesOn bool) bool {
	switch m.Kind {
	case Request: // a server that does not know Terse takes them for a value, and ignores that
		return m.Has(Terse) && goesOn
	case Answer:
		return m.Has(Leased) && (!m.Has(Terse) || flags&owing != 0)
	}
	return m.Kind == Invalided || m.Kind == Ack || m.Kind == Uncached
}

// Append appends the message.
func (m *Message) Append(b []byte) []byte {
	flags := m.Flags
	if m.isTerseAnswer() && len(m.IDs) > 0 {
		flags |= owing
	}
	b = append(b, byte(m.Kind), byte(flags))
	if m.Kind != Invalided {
		b = varint.AppendFixed(b, m.Life)
	}
	switch m.Kind {
	case Request:
		b = varint.Append(b, uint64(m.Number), uint64(m.ID))
	case Answer:
		b = varint.Append(b, uint64(m.Number))
	}
	if m.Has(Versioned) {
		b = varint.Append(b, m.Version)
	}
	if m.hasOrigin() {
		b = varint.AppendFixed(b, m.Origin)
	}
	if m.Has(Leased) {
		b = varint.Append(varint.AppendFixed(b, m.Epoch), m.Stamp)
		if m.Kind == Answer {
			b = varint.Append(b, m.Session, uint64(m.Lease.Milliseconds()))
		}
	}
	if m.hasIDs(flags, len(m.IDs)+len(m.Value) > 0) {
		b = varint.AppendSet(b, m.IDs)
	}
	return append(b, m.Value...)
}

// Decode reads b into m, which then aliases it.
func (m *Message) Decode(b []byte) error {
	r := varint.Reader{Data: b}
	*m = Message{Kind: Kind(r.Byte("kind")), Flags: Flags(r.Byte("flags")), IDs: m.IDs[:0]}
	if r.Err == nil && (m.Kind < Request || m.Kind > Released) {
		return fmt.Errorf("cache: %v is not known", m.Kind)
	}
	flags := m.Flags
	if m.isTerseAnswer() {
		m.Flags &^= owing
	}
	if m.Kind != Invalided {
		m.Life = r.Fixed("life")
	}
	switch m.Kind {
	case Request:
		m.Number = r.Uint32("number")
		m.ID = r.Uint32("ID")
	case Answer:
		m.Number = r.Uint32("number")
	}
	if m.Has(Versioned) {
		m.Version = r.Uint64("version")
	}
	if m.hasOrigin() {
		m.Origin = r.Fixed("origin")
	}
	if m.Has(Leased) {
		m.Epoch = r.Fixed("epoch")
		m.Stamp = r.Uint64("stamp")
		if m.Kind == Answer {
			m.Session = r.Uint64("session")
			m.Lease = time.Duration(r.Uint("lease", uint64(MaxLease.Milliseconds()))) * time.Millisecond
		}
	}
	if m.hasIDs(flags, r.Left() > 0) {
		m.IDs = r.Set("IDs", m.IDs)
	}
	m.Value = r.Rest()
	if r.Err != nil {
		return fmt.Errorf("cache: %v: %w", m.Kind, r.Err)
	}
	return nil
}
