// Package gtpv2 reads and writes GTPv2-C (TS 29.274), as far as a trace needs it to follow a subscriber. No node speaks it.
package gtpv2

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/pco"
)

// Type is the type of a message.
type Type uint8

// The messages that begin and end a session.
const (
	CreateSessionRequest  Type = 32
	CreateSessionResponse Type = 33
	DeleteSessionRequest  Type = 36
	DeleteSessionResponse Type = 37
	DeleteBearerRequest   Type = 99
)

func (t Type) String() string {
	if name, ok := typeNames[byte(t)]; ok {
		return name
	}
	return fmt.Sprint("message ", uint8(t))
}

var table = ie.NewTable()

// The elements that have names.
var (
	IMSI     = table.Define(1, "IMSI", 1, ie.IMSI)
	Cause    = table.Define(2, "Cause", 2, ie.Layout(ie.Fixed("Value", 1, causes.Form()), ie.Fixed("Flags", 1, ie.Hex)).Led("value"))
	_        = table.Define(3, "Recovery", 1, ie.Decimal)
	APN      = table.Define(71, "APN", 1, ie.APN)
	_        = table.Define(72, "AMBR", 8, ie.Layout(ie.Fixed("Up", 4, ie.Decimal), ie.Fixed("Down", 4, ie.Decimal)))
	BearerID = table.Define(73, "EPS Bearer ID", 1, ie.LowBits(4, 0, nil))
	_        = table.Define(74, "IP Address", 4, ie.Address)
	_        = table.Define(75, "MEI", 8, ie.IMEI)
	_        = table.Define(76, "MSISDN", 1, ie.Digits)
	_        = table.Define(77, "Indication", 0, nil)
	_        = table.Define(78, "Protocol Configuration Options", 0, pco.Form)
	// Allocation is the terminal's address.
	Allocation = table.Define(79, "PDN Address Allocation", 1, &ie.Form{Write: writeAllocation})
	_          = table.Define(80, "Bearer QoS", 0, nil)
	_          = table.Define(82, "RAT Type", 1, ie.Decimal)
	_          = table.Define(83, "Serving Network", 3, ie.PLMN)
	_          = table.Define(86, "ULI", 0, nil)
	// Tunnel is a fully qualified TEID.
	Tunnel = table.Define(87, "F-TEID", endSize, &ie.Form{Write: writeEnd})
	Bearer = table.Define(93, "Bearer Context", 0, &ie.Form{Parts: &ie.Parts{Vocabulary: ie.Vocabulary{Numbered: table}, Split: splitGroup}})
	_      = table.Define(94, "Charging ID", 4, ie.Hex)
	_      = table.Define(95, "Charging Characteristics", 2, ie.Hex)
	_      = table.Define(99, "PDN Type", 1, ie.LowBits(3, 0, nil))
	_      = table.Define(111, "P-TMSI", 4, ie.Temporary)
	_      = table.Define(127, "APN Restriction", 1, ie.Decimal)
	_      = table.Define(128, "Selection Mode", 1, ie.LowBits(2, 0, nil))
	_      = table.Define(255, "Private Extension", 2, nil)
)

// An Element is a value, and which of the elements of its kind it is.
type Element struct {
	ie.IE
	Instance byte
}

// A Message is one message.
type Message struct {
	Type     Type
	HasTEID  bool
	TEID     uint32
	Sequence uint32 // 24 bits
	Elements []Element
}

const (
	version                   = 2 << 5
	flagPiggybacked, flagTEID = 0x10, 0x08
	elementHeader             = 4
)

// Is reports whether a datagram begins like GTPv2-C, and not like GTP', which has a version 2 as well.
func Is(b []byte) bool { return len(b) > 0 && b[0]&0xe3 == version }

// Size returns how much of a datagram its first message takes. Another may ride behind it.
func Size(b []byte) int {
	if len(b) < 4 || b[0]&flagPiggybacked == 0 {
		return len(b)
	}
	return min(len(b), 4+int(binary.BigEndian.Uint16(b[2:])))
}

// Decode reads b into m, which then aliases it. After an error, m holds what came before the fault.
func (m *Message) Decode(b []byte) (err error) {
	*m = Message{Elements: m.Elements[:0]}
	header := 8
	if len(b) > 0 && b[0]&flagTEID != 0 {
		header = 12
		m.HasTEID = true
	}
	if len(b) < header {
		return fmt.Errorf("gtpv2: %w", ie.Short("header", 0, header, len(b)))
	}
	m.Type = Type(b[1])
	m.Sequence = binary.BigEndian.Uint32(b[header-4:]) >> 8
	if m.HasTEID {
		m.TEID = binary.BigEndian.Uint32(b[4:])
	}
	size := 4 + int(binary.BigEndian.Uint16(b[2:]))
	m.Elements, err = DecodeElements(m.Elements, b[:min(size, len(b))], header)
	if err == nil && size > len(b) {
		err = ie.Short("body", header, size-header, len(b)-header)
	}
	if err != nil {
		return fmt.Errorf("gtpv2: %v: %w", m.Type, err)
	}
	return nil
}

// DecodeElements appends to list the elements of b from an offset on.
func DecodeElements(list []Element, b []byte, at int) ([]Element, error) {
	for at < len(b) {
		def := &table[b[at]]
		size := elementHeader
		if len(b)-at >= size {
			size += int(binary.BigEndian.Uint16(b[at+1:]))
		}
		if len(b)-at < size {
			return list, ie.Short(def.Name, at, size, len(b)-at)
		}
		list = append(list, Element{def.Of(b[at+elementHeader : at+size]), b[at+3] & 0xf})
		at += size
	}
	return list, nil
}

// Append appends the message.
func (m *Message) Append(b []byte) []byte {
	start := len(b)
	b = append(b, version, byte(m.Type), 0, 0)
	if m.HasTEID {
		b[start] |= flagTEID
		b = binary.BigEndian.AppendUint32(b, m.TEID)
	}
	b = binary.BigEndian.AppendUint32(b, m.Sequence<<8)
	b = AppendElements(b, m.Elements)
	binary.BigEndian.PutUint16(b[start+2:], uint16(len(b)-start-4))
	return b
}

// AppendElements appends the elements of a message or of a [Bearer].
func AppendElements(b []byte, list []Element) []byte {
	for _, e := range list {
		b = append(b, e.Code, byte(len(e.Value)>>8), byte(len(e.Value)), e.Instance)
		b = append(b, e.Value...)
	}
	return b
}

// List returns the elements without their instances.
func (m *Message) List() ie.List { return plain(m.Elements) }

func plain(elements []Element) ie.List {
	list := make(ie.List, len(elements))
	for i, e := range elements {
		list[i] = e.IE
	}
	return list
}

// splitGroup does not open a bearer that holds another, which none may. So nesting has a limit.
func splitGroup(value []byte) ie.List {
	const bearer = 93
	elements, err := DecodeElements(nil, value, 0)
	if err != nil || slices.ContainsFunc(elements, func(e Element) bool { return e.Code == bearer }) {
		return nil
	}
	return plain(elements)
}
