// Package ie is what the codecs of NS, BSSGP, GSUP, GMM and SM share: a message is a list of
// information elements whose values alias the packet, and one definition of each element serves
// encoding, checking and printing.
package ie

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/plmn/plmn/gsm"
)

// A Def defines an element.
type Def struct {
	Code byte
	Name string
	Size int // the least that a value has, and the width of a number
	Show func(value []byte) string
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

// Text prints the value.
func (e IE) Text() string {
	if e.Show == nil || len(e.Value) < e.Size {
		return hex.EncodeToString(e.Value)
	}
	return e.Show(e.Value)
}

// A Table holds one protocol's elements by their codes. Codes that nobody defined decode as unknown.
type Table [256]Def

// NewTable returns a table of unknown elements.
func NewTable() *Table {
	var t Table
	for code := range t {
		t[code] = Def{Code: byte(code), Name: fmt.Sprintf("element 0x%02x", code)}
	}
	return &t
}

// Define names an element.
func (t *Table) Define(code byte, name string, size int, show func([]byte) string) *Def {
	t[code] = Def{code, name, size, show}
	return &t[code]
}

func number(b []byte) (n uint32) {
	for _, c := range b {
		n = n<<8 | uint32(c)
	}
	return n
}

// Decimal prints a number.
func Decimal(b []byte) string { return strconv.FormatUint(uint64(number(b)), 10) }

// Hex prints a number as Wireshark prints TLLIs and TEIDs.
func Hex(b []byte) string { return "0x" + hex.EncodeToString(b) }

// Length prints only the size, of a payload or of a secret.
func Length(b []byte) string { return strconv.Itoa(len(b)) + " bytes" }

// RAI prints a routeing area.
func RAI(b []byte) string { return gsm.DecodeRAI(b).String() }

// Decoded makes a printer from a decoder. A value that does not decode is printed in hex.
func Decoded[T fmt.Stringer](decode func([]byte) (T, error)) func([]byte) string {
	return func(b []byte) string {
		v, err := decode(b)
		if err != nil {
			return hex.EncodeToString(b)
		}
		return v.String()
	}
}

// APN prints an access point name.
func APN(b []byte) string {
	apn, err := gsm.DecodeAPN(b)
	if err != nil {
		return hex.EncodeToString(b)
	}
	return string(apn)
}

// Names gives the numbers of an enumeration their names.
type Names map[byte]string

// Of prints a number with its name, as Wireshark does.
func (n Names) Of(code byte) string {
	name, ok := n[code]
	if !ok {
		name = "Unknown"
	}
	return name + " (" + strconv.Itoa(int(code)) + ")"
}

// Show prints an element whose first byte is the number.
func (n Names) Show(b []byte) string { return n.Of(b[0]) }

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
