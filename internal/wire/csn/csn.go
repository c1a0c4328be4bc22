// Package csn reads and writes the bit fields of CSN.1, in which the radio's control messages are declared.
//
// A message has one function that names its fields in order. The same function decodes and
// encodes, depending on the [Coder] that it is given.
package csn

import (
	"fmt"
	"slices"
)

// Padding is the octet that fills a radio block after its message.
const Padding = 0x2b

// A Coder is a place in a string of bits. After an error it reads zeros and writes nothing.
type Coder struct {
	bytes   []byte
	at      int // in bits
	reading bool
	err     error
}

// Reader returns a coder that takes fields from b.
func Reader(b []byte) Coder { return Coder{bytes: b, reading: true} }

// Writer appends size octets of padding to b, and returns a coder that puts fields over them.
func Writer(b []byte, size int) (Coder, []byte) {
	start := len(b)
	b = slices.Grow(b, size)
	for range size {
		b = append(b, Padding)
	}
	return Coder{bytes: b[start:]}, b
}

// Writing reports whether c encodes. A message may end with fields that no reader needs.
func (c *Coder) Writing() bool { return !c.reading }

// Err returns the first error.
func (c *Coder) Err() error { return c.err }

func (c *Coder) code(value uint64, width int) uint64 {
	if left := 8*len(c.bytes) - c.at; c.err == nil && width > left {
		c.err = fmt.Errorf("at bit %d: need %d bits, have %d", c.at, width, left)
	}
	if c.err != nil {
		return 0
	}
	var coded uint64
	for width > 0 {
		octet := &c.bytes[c.at/8]
		n := min(width, 8-c.at%8)
		shift := 8 - c.at%8 - n
		mask := byte(1<<n-1) << shift
		width -= n
		c.at += n
		if !c.reading {
			*octet = *octet&^mask | byte(value>>width)<<shift&mask
		}
		coded = coded<<n | uint64(*octet&mask>>shift)
	}
	return coded
}

// Uint codes a number of some bits.
func Uint[T ~uint8 | ~uint16 | ~uint32 | ~uint64](c *Coder, field *T, width int) {
	*field = T(c.code(uint64(*field), width))
}

// Bool codes one bit, and returns it. So it also serves for the bit that says whether a part is present.
func (c *Coder) Bool(field *bool) bool {
	*field = c.Choice(*field)
	return *field
}

// Choice codes a bit that no field keeps. It writes ours, and returns what is on the wire.
func (c *Coder) Choice(ours bool) bool {
	var bit uint64
	if ours {
		bit = 1
	}
	return c.code(bit, 1) == 1
}

// Skip passes over a field whose value does not matter to a reader. It writes ours.
func (c *Coder) Skip(width int, ours uint64) { c.code(ours, width) }

// SkipOptional passes over {0 | 1 <field>}. It writes the 0.
func (c *Coder) SkipOptional(width int) {
	if c.Choice(false) {
		c.Skip(width, 0)
	}
}

// Fixed codes bits that must have one value. other names what any other value stands for.
func (c *Coder) Fixed(width int, value uint64, other string) {
	if c.code(value, width) != value && c.err == nil {
		c.err = fmt.Errorf("at bit %d: %s is not supported", c.at-width, other)
	}
}
