package llc

import "hash/crc32"

// The generator of §5.5, lowest bit first. A reflected CRC of 24 bits is a reflected CRC of 32
// whose register never uses its top byte, so the standard library's table walk serves.
var fcsTable = crc32.MakeTable(0xad85dd)

func (f *Frame) fcs(body []byte) uint32 {
	const ones = 0xffffff
	if f.Unprotected {
		body = body[:min(len(body), unprotected)]
	}
	// Update complements all 32 bits on the way in and out; the FCS complements 24.
	return crc32.Update(^uint32(ones), fcsTable, body) & ones
}
