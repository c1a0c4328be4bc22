package cacheproto

import (
	"fmt"

	"github.com/plmn/plmn/internal/wire/varint"
)

// NamesPort is the UDP port, at both ends, of the second instance of a scheme, which serves the items that have names.
const NamesPort = 7303

// The kinds that only [NamesPort] has.
const (
	Lookup Kind = 0x28
	Found  Kind = 0x29
	// Escaped goes before a scheme's message that begins with one of these three bytes.
	Escaped Kind = 0x2a
)

// A Question is a Lookup, which asks for the ID of a name, or the Found that answers it.
type Question struct {
	Kind         Kind
	Life, Number uint32
	Name         string // of a Lookup
	// Of a Found. The ID is 0 if there is no such item.
	ID     uint32
	Failed bool
}

// Append appends the message.
func (q *Question) Append(b []byte) []byte {
	var flags Flags
	if q.Failed {
		flags = Failed
	}
	b = varint.Append(varint.AppendFixed(append(b, byte(q.Kind), byte(flags)), q.Life), uint64(q.Number))
	if q.Kind == Lookup {
		return append(b, q.Name...)
	}
	return varint.Append(b, uint64(q.ID))
}

// Decode reads a message of either kind.
func (q *Question) Decode(b []byte) error {
	r := varint.Reader{Data: b}
	*q = Question{Kind: Kind(r.Byte("kind")), Failed: Flags(r.Byte("flags"))&Failed != 0, Life: r.Fixed("life"), Number: r.Uint32("number")}
	if q.Kind == Lookup {
		q.Name = string(r.Rest())
	} else {
		q.ID = r.Uint32("ID")
	}
	if r.Err != nil {
		return fmt.Errorf("cache: %v: %w", q.Kind, r.Err)
	}
	return nil
}

// Escape returns a scheme's message as it travels on [NamesPort].
func Escape(message []byte) []byte {
	if len(message) > 0 && Kind(message[0]) >= Lookup && Kind(message[0]) <= Escaped {
		return append([]byte{byte(Escaped)}, message...)
	}
	return message
}

// Unescape undoes [Escape]. For a [Question] it returns the message as it is, and false.
func Unescape(message []byte) (_ []byte, isSchemes bool) {
	kind := Kind(message[0])
	if kind == Escaped {
		return message[1:], true
	}
	return message, kind != Lookup && kind != Found
}
