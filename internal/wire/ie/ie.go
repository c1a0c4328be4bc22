// Package ie is what the codecs share: a message is a list of information elements whose values
// alias the packet, and one definition of each element serves encoding, checking, printing, and
// the named fields that people read and write.
package ie

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A Def defines an element.
type Def struct {
	Code byte
	Name string
	Size int // the least that a value has, and the width of a number
	Form *Form
	// Key is the name in a scenario and in JSON. An element without one is not shown.
	Key string
}

// NewDef defines an element. A nil form stands for plain bytes.
func NewDef(name string, size int, form *Form) *Def {
	return &Def{Name: name, Size: size, Form: cmp.Or(form, Bytes), Key: KeyOf(name)}
}

// KeyOf returns a name in snake case.
func KeyOf(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.Join(words, "_")
}

// An IE is an element with its value.
type IE struct {
	*Def
	Value []byte
}

// Of returns the element with the given value. Encoders leave out an element whose value is nil.
func (d *Def) Of(value []byte) IE { return IE{d, value} }

// Uint returns the element with a big-endian number for its value.
func (d *Def) Uint(n uint32) IE {
	value := [4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
	return IE{d, value[4-d.Size:]}
}

// Uint64 is [Def.Uint] for an element of up to eight bytes.
func (d *Def) Uint64(n uint64) IE { return IE{d, binary.BigEndian.AppendUint64(nil, n)[8-d.Size:]} }

// A List is the elements of one message, in the order of the wire.
type List []IE

// Get returns the first value of an element. One that is missing or too short gives nil.
func (l List) Get(d *Def) []byte {
	for _, e := range l {
		if e.Def == d && len(e.Value) >= d.Size {
			return e.Value
		}
	}
	return nil
}

// Nth returns the value of the nth element of a kind, counting from 0, or nil.
func (l List) Nth(d *Def, n int) []byte {
	for _, e := range l {
		if e.Def != d {
			continue
		}
		if n == 0 {
			return e.Value
		}
		n--
	}
	return nil
}

// Has reports whether the element is there.
func (l List) Has(d *Def) bool { return l.Get(d) != nil }

// Uint returns an element as a number, or 0.
func (l List) Uint(d *Def) uint32 {
	if v := l.Get(d); v != nil {
		return number(v[:d.Size])
	}
	return 0
}

// Clone returns a copy that aliases nothing.
func (l List) Clone() List {
	own := make(List, len(l))
	for i, e := range l {
		own[i] = IE{e.Def, slices.Clone(e.Value)}
	}
	return own
}

// Require returns an error that names the first of the elements that l lacks.
func (l List) Require(defs []*Def) error {
	for _, d := range defs {
		if !l.Has(d) {
			return MissingError{d}
		}
	}
	return nil
}

// MissingError says that a mandatory element is absent or too short.
type MissingError struct{ Def *Def }

func (e MissingError) Error() string { return e.Def.Name + " is missing or too short" }

// Short returns the error for an element that runs past the end of its message.
func Short(name string, offset, need, have int) error {
	return fmt.Errorf("%s at offset %d: need %d bytes, have %d", name, offset, need, have)
}

// A Table holds one protocol's elements by their codes. Codes that nobody defined decode as unknown.
type Table [256]Def

// NewTable returns a table of unknown elements.
func NewTable() *Table {
	var t Table
	for code := range t {
		t[code] = Def{Code: byte(code), Name: fmt.Sprintf("element 0x%02x", code), Form: Bytes, Key: strconv.Itoa(code)}
	}
	return &t
}

// Define names an element.
func (t *Table) Define(code byte, name string, size int, form *Form) *Def {
	t[code] = *NewDef(name, size, form)
	t[code].Code = code
	return &t[code]
}

func number(b []byte) (n uint32) {
	for _, c := range b {
		n = n<<8 | uint32(c)
	}
	return n
}

// A Kind declares a message: its name and the elements that it must have.
type Kind struct {
	Name      string
	Mandatory []*Def
}

// Kinds holds one protocol's messages by their type numbers.
type Kinds[T ~uint8] map[T]Kind

// Declare names a message and returns its number.
func (k Kinds[T]) Declare(t T, name string, mandatory ...*Def) T {
	k[t] = Kind{name, mandatory}
	return t
}

// Name returns the name of a message.
func (k Kinds[T]) Name(t T) string {
	if kind, ok := k[t]; ok {
		return kind.Name
	}
	return fmt.Sprintf("message 0x%02x", uint8(t))
}
