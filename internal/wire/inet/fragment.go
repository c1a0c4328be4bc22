package inet

import "encoding/binary"

// The reply to a ping differs from it only in its addresses and its first four bytes. So each fragment
// can be answered by itself, and nothing has to be kept.

const (
	// fragmentHeader is the extension header of IPv6, and its size.
	fragmentHeader, fragmentHeaderSize = 44, 8
	icmpHeader                         = 8
)

// icmpFragment returns the part of an ICMP message that a fragment has, or nil, and whether it is the first.
func icmpFragment(packet []byte) (part []byte, first bool) {
	var p Packet
	switch {
	case p.Decode(packet) != nil:
	case p.Fragment && p.Protocol == ICMP:
		return p.Payload, binary.BigEndian.Uint16(packet[6:])<<3 == 0
	case p.Src.Is6() && p.Protocol == fragmentHeader && len(p.Payload) > fragmentHeaderSize && p.Payload[0] == ICMPv6:
		return p.Payload[fragmentHeaderSize:], binary.BigEndian.Uint16(p.Payload[2:])>>3 == 0
	}
	return nil, false
}

// IsEchoFragment reports whether a packet may be a fragment of an echo request.
func IsEchoFragment(packet []byte) bool {
	part, first := icmpFragment(packet)
	if !first {
		return part != nil
	}
	request, _ := echoTypes(packet)
	return len(part) >= icmpHeader && part[0] == request
}

func echoTypes(packet []byte) (request, reply byte) {
	if packet[0]>>4 == 4 {
		return 8, 0
	}
	return 128, 129
}

// AppendEchoFragment appends the same fragment of the reply.
func AppendEchoFragment(b, packet []byte) []byte {
	start := len(b)
	b = append(b, packet...)
	reply := b[start:]
	src, size := 12, 4
	if reply[0]>>4 == 6 {
		src, size = 8, 16
	}
	copy(reply[src:], packet[src+size:][:size])
	copy(reply[src+size:], packet[src:][:size])
	if part, first := icmpFragment(reply); first {
		before := binary.BigEndian.Uint16(part)
		_, part[0] = echoTypes(reply)
		sum := Sum(part[:2], uint64(^binary.BigEndian.Uint16(part[2:]))+uint64(^before)) // RFC 1624
		binary.BigEndian.PutUint16(part[2:], ^sum)
	}
	return b
}
