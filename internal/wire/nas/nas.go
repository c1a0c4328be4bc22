// Package nas encodes and decodes GPRS mobility management (GMM) and session management (SM),
// the two protocols of TS 24.008 between a terminal and its SGSN.
package nas

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/internal/wire/ie"
)

// Type is the type of a message. GMM has the numbers below 0x40, SM those from there on.
type Type uint8

// Direction is the way that a message travels. The two detach messages differ by it.
type Direction bool

// The two directions.
const (
	Uplink   Direction = false
	Downlink Direction = true
)

const discriminatorGMM, discriminatorSM = 0x8, 0xa

// IsSM reports whether t belongs to session management.
func (t Type) IsSM() bool { return t >= 0x40 }

func (t Type) String() string {
	if l, ok := layouts[key{t, Uplink}]; ok {
		return l.name
	}
	return fmt.Sprintf("message 0x%02x", uint8(t))
}

// A TI is the transaction identifier that ties SM messages to one context (TS 24.007 §11.2.3.1.3).
type TI struct {
	Value uint8 // 7 bits
	// Reply is set in messages from the side that did not choose the value.
	Reply bool
}

// Peer returns the identifier as the other side writes it.
func (ti TI) Peer() TI { return TI{ti.Value, !ti.Reply} }

const extendedTI = 7

// A Message is one GMM or SM message.
type Message struct {
	Type Type
	TI   TI // of SM only
	ie.List
}

// New returns a GMM message. Its elements must be in the order of the standard.
func New(t Type, ies ...ie.IE) *Message { return &Message{Type: t, List: ies} }

// NewSM returns an SM message.
func NewSM(t Type, ti TI, ies ...ie.IE) *Message { return &Message{t, ti, ies} }

// ErrUnknownType is wrapped by the error for a message that is not declared here.
var ErrUnknownType = errors.New("not implemented")

// Decode reads b into m, which then aliases it. Type and TI are set even if the elements are bad.
func (m *Message) Decode(b []byte, dir Direction) error {
	*m = Message{List: m.List[:0]}
	at := 2
	if len(b) > 0 && b[0]&0x7f == extendedTI<<4|discriminatorSM {
		at = 3
	}
	if len(b) < at {
		return fmt.Errorf("nas: %w", ie.Short("header", 0, at, len(b)))
	}
	t := Type(b[at-1])
	switch {
	case b[0] == discriminatorGMM && !t.IsSM():
		m.Type = t
	case b[0]&0xf == discriminatorSM && t.IsSM():
		m.Type = t
		m.TI = TI{b[0] >> 4 & 7, b[0]&0x80 != 0}
		if at == 3 {
			m.TI.Value = b[1] & 0x7f
		}
	default:
		return fmt.Errorf("nas: header %x is neither GMM nor SM", b[:at])
	}
	l, ok := layouts[key{m.Type, dir}]
	if !ok {
		return fmt.Errorf("nas: %v: %w", m.Type, ErrUnknownType)
	}
	for n := 0; n < l.mandatory || at < len(b); n++ {
		var f field
		if n < l.mandatory {
			f = l.fields[n]
		} else {
			f = l.optional(b[at])
		}
		value, size := f.read(b[at:])
		if value == nil && n >= l.mandatory { // a bad optional element counts as absent (TS 24.008 §8.7.1)
			return nil
		}
		if value == nil {
			return fmt.Errorf("nas: %v: %w", m.Type, ie.Short(f.def.Name, at, size, len(b)-at))
		}
		if n < l.mandatory && len(value) < f.def.Size {
			return fmt.Errorf("nas: %v: %w", m.Type, ie.MissingError{Def: f.def})
		}
		if f.mustBeUnderstood() {
			return fmt.Errorf("nas: %v: %s must be understood, and is unknown", m.Type, f.def.Name)
		}
		m.List = append(m.List, f.def.Of(value))
		at += size
	}
	return nil
}

// Receive is [Message.Decode] for a node, to which a message that only the tools know is unknown.
func (m *Message) Receive(b []byte, dir Direction) error {
	err := m.Decode(b, dir)
	if isUnserved[m.Type] {
		return fmt.Errorf("nas: %v: %w", m.Type, ErrUnknownType)
	}
	return err
}

// Append appends the message.
func (m *Message) Append(b []byte, dir Direction) []byte {
	flag := byte(0)
	if m.TI.Reply {
		flag = 0x80
	}
	switch {
	case !m.Type.IsSM():
		b = append(b, discriminatorGMM)
	case m.TI.Value < extendedTI:
		b = append(b, flag|m.TI.Value<<4|discriminatorSM)
	default:
		b = append(b, flag|extendedTI<<4|discriminatorSM, 0x80|m.TI.Value)
	}
	b = append(b, byte(m.Type))
	l := layouts[key{m.Type, dir}]
	for n, e := range m.List {
		switch {
		case n < l.mandatory && l.fields[n].def == e.Def:
			b = l.fields[n].write(b, e.Value)
		case e.Value != nil:
			b = l.fieldOf(e.Def).write(b, e.Value)
		}
	}
	return b
}
