package testkit

import (
	"encoding/binary"
	"slices"
)

// Capture returns a file in the classic pcap format, with frames of a link type.
func Capture(order binary.AppendByteOrder, link uint32, frames ...[]byte) []byte {
	const magic, major, minor, snapLength = 0xa1b2c3d4, 2, 4, 65535
	b := order.AppendUint32(nil, magic)
	b = order.AppendUint16(order.AppendUint16(b, major), minor)
	b = order.AppendUint64(b, 0) // the time zone and the accuracy
	b = order.AppendUint32(order.AppendUint32(b, snapLength), link)
	for _, f := range frames {
		b = order.AppendUint64(b, 0) // the time
		b = order.AppendUint32(order.AppendUint32(b, uint32(len(f))), uint32(len(f)))
		b = append(b, f...)
	}
	return b
}

// RawCapture returns a capture of bare IP packets.
func RawCapture(packets ...[]byte) []byte {
	const linkRaw = 101
	return Capture(binary.LittleEndian, linkRaw, packets...)
}

// Fragment returns a part of a packet. In IPv4 its header has options.
func Fragment(packet []byte, from, to int) []byte {
	head := map[byte]int{4: 20, 6: 40}[packet[0]>>4]
	b := slices.Clone(packet[:head])
	more := uint16(min(1, len(packet)-head-to))
	if head == 40 {
		b = append(binary.BigEndian.AppendUint16(append(b, b[6], 0), uint16(from)|more), 0, 0, 0, 7)
		b[6] = 44
		binary.BigEndian.PutUint16(b[4:], uint16(8+to-from))
	} else {
		b = append(b, 1, 1, 1, 1)
		b[0] = 0x46
		binary.BigEndian.PutUint16(b[2:], uint16(24+to-from))
		binary.BigEndian.PutUint16(b[6:], more<<13|uint16(from/8))
	}
	return append(b, packet[head+from:head+to]...)
}
