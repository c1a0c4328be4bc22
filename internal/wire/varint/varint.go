// Package varint reads and writes the fields of the project's own two protocols, the cache
// protocol and the database link.
package varint

import (
	"encoding/binary"
	"fmt"
	"math"
)

// A Reader takes fields off the front of a message. After a fault it returns zeros, and keeps the first error.
type Reader struct {
	Data []byte
	at   int
	Err  error
}

func (r *Reader) fail(name, why string) {
	if r.Err == nil {
		r.Err = fmt.Errorf("%s at offset %d: %s", name, r.at, why)
	}
	r.at = len(r.Data)
}

// Bytes reads n bytes, which alias the message.
func (r *Reader) Bytes(name string, n int) []byte {
	if have := len(r.Data) - r.at; n > have {
		r.fail(name, fmt.Sprintf("need %d bytes, have %d", n, have))
		return make([]byte, min(n, 8))
	}
	r.at += n
	return r.Data[r.at-n : r.at]
}

// Byte reads one byte.
func (r *Reader) Byte(name string) byte { return r.Bytes(name, 1)[0] }

// Fixed reads four bytes, big-endian.
func (r *Reader) Fixed(name string) uint32 { return binary.BigEndian.Uint32(r.Bytes(name, 4)) }

// Uint reads an unsigned LEB128 number of at most limit.
func (r *Reader) Uint(name string, limit uint64) uint64 {
	n, size := binary.Uvarint(r.Data[r.at:])
	switch {
	case size <= 0:
		r.fail(name, "the number is cut short or too long")
	case n > limit:
		r.fail(name, fmt.Sprintf("%d is more than %d", n, limit))
	default:
		r.at += size
		return n
	}
	return 0
}

// Uint32 reads a number of 32 bits.
func (r *Reader) Uint32(name string) uint32 { return uint32(r.Uint(name, math.MaxUint32)) }

// Uint64 reads a number of 63 bits.
func (r *Reader) Uint64(name string) uint64 { return r.Uint(name, math.MaxInt64) }

// Set reads what [AppendSet] wrote, and appends it to list.
func (r *Reader) Set(name string, list []uint32) []uint32 {
	var last uint32
	for range r.Uint(name, uint64(len(r.Data)-r.at)) {
		last += uint32(r.Uint(name, uint64(math.MaxUint32-last)))
		list = append(list, last)
	}
	return list
}

// Left returns how many bytes have not been read.
func (r *Reader) Left() int { return len(r.Data) - r.at }

// Rest reads all that is left.
func (r *Reader) Rest() []byte { return r.Bytes("", r.Left()) }

// Append appends numbers in unsigned LEB128.
func Append(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

// AppendFixed appends four bytes, big-endian.
func AppendFixed(b []byte, n uint32) []byte { return binary.BigEndian.AppendUint32(b, n) }

// AppendSet appends ascending numbers: their count, then each one's distance from the one before.
func AppendSet(b []byte, sorted []uint32) []byte {
	b = Append(b, uint64(len(sorted)))
	var last uint32
	for _, n := range sorted {
		b, last = Append(b, uint64(n-last)), n
	}
	return b
}
