package llc

import (
	"encoding/binary"
	"hash/crc32"
)

// fcsTables[n][b] is what byte b adds to the register when n more bytes follow, so eight go in one step.
// The generator of §5.5 is written lowest bit first. A reflected CRC of 24 bits is a reflected CRC of
// 32 whose register never uses its top byte, so the standard library makes the first table.
var fcsTables = func() (t [8]crc32.Table) {
	t[0] = *crc32.MakeTable(0xad85dd)
	for n := 1; n < len(t); n++ {
		for b, before := range t[n-1] {
			t[n][b] = t[0][byte(before)] ^ before>>8
		}
	}
	return t
}()

func (f *Frame) fcs(body []byte) uint32 {
	const ones = 0xffffff
	if f.Unprotected {
		body = body[:min(len(body), unprotected)]
	}
	t, sum := &fcsTables, uint32(ones)
	for ; len(body) >= 8; body = body[8:] {
		w := binary.LittleEndian.Uint64(body) ^ uint64(sum)
		sum = t[7][byte(w)] ^ t[6][byte(w>>8)] ^ t[5][byte(w>>16)] ^ t[4][byte(w>>24)] ^
			t[3][byte(w>>32)] ^ t[2][byte(w>>40)] ^ t[1][byte(w>>48)] ^ t[0][byte(w>>56)]
	}
	for _, b := range body {
		sum = t[0][byte(sum)^b] ^ sum>>8
	}
	return sum ^ ones
}
