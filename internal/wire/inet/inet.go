// Package inet reads and builds the IP packets inside tunnels and captures, without allocating.
// gopacket does the same more generally, at a cost that a forwarding path cannot pay.
package inet

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"net/netip"
)

// The protocols above IP.
const (
	ICMP   = 1
	TCP    = 6
	UDP    = 17
	ICMPv6 = 58
)

const (
	headerV4 = 20
	headerV6 = 40
	hopLimit = 64
)

// A Packet is an IPv4 or IPv6 packet. IPv6 extension headers count as payload.
type Packet struct {
	Src, Dst netip.Addr
	Protocol byte
	Fragment bool // a piece of a larger IPv4 packet
	Payload  []byte
}

var (
	errVersion = errors.New("ip: neither IPv4 nor IPv6, or shorter than its header")
	errLength  = errors.New("ip: the length fields do not fit the packet")
)

// Decode reads b into p, which then aliases it.
func (p *Packet) Decode(b []byte) error {
	switch {
	case len(b) >= headerV4 && b[0]>>4 == 4:
		head := int(b[0]&0xf) * 4
		total := int(binary.BigEndian.Uint16(b[2:]))
		if head < headerV4 || total < head || total > len(b) {
			return errLength
		}
		p.Src = netip.AddrFrom4([4]byte(b[12:]))
		p.Dst = netip.AddrFrom4([4]byte(b[16:]))
		p.Protocol = b[9]
		p.Fragment = binary.BigEndian.Uint16(b[6:])&0x3fff != 0
		p.Payload = b[head:total]
	case len(b) >= headerV6 && b[0]>>4 == 6:
		total := headerV6 + int(binary.BigEndian.Uint16(b[4:]))
		if total > len(b) {
			return errLength
		}
		p.Src = netip.AddrFrom16([16]byte(b[8:]))
		p.Dst = netip.AddrFrom16([16]byte(b[24:]))
		p.Protocol = b[6]
		p.Fragment = false
		p.Payload = b[headerV6:total]
	default:
		return errVersion
	}
	return nil
}

// Append appends a packet whose payload is an ICMP, UDP or TCP header followed by data, and fills in every checksum.
func Append(b []byte, src, dst netip.Addr, protocol byte, header, data []byte) []byte {
	start, size := len(b), len(header)+len(data)
	if src.Is4() {
		h := [headerV4]byte{0: 0x45, 6: 0x40, 8: hopLimit, 9: protocol} // never fragmented, so it needs no ID
		binary.BigEndian.PutUint16(h[2:], uint16(headerV4+size))
		*(*[4]byte)(h[12:]) = src.As4()
		*(*[4]byte)(h[16:]) = dst.As4()
		b = append(b, h[:]...)
	} else {
		h := [headerV6]byte{0: 0x60, 4: byte(size >> 8), 5: byte(size), 6: protocol, 7: hopLimit}
		*(*[16]byte)(h[8:]) = src.As16()
		*(*[16]byte)(h[24:]) = dst.As16()
		b = append(b, h[:]...)
	}
	b = append(append(b, header...), data...)
	setChecksums(b[start:], protocol, b[len(b)-size:])
	return b
}

// Repair recomputes the checksums of a packet whose addresses or payload have changed.
func Repair(b []byte) {
	var p Packet
	switch {
	case p.Decode(b) != nil:
	case p.Fragment:
		setChecksums(b, p.Protocol, nil)
	default:
		setChecksums(b, p.Protocol, p.Payload)
	}
}

// checksumAt is where each protocol has its checksum.
var checksumAt = [256]uint8{ICMP: 2, ICMPv6: 2, UDP: 6, TCP: 16}

func setChecksums(packet []byte, protocol byte, payload []byte) {
	addresses := packet[12:headerV4]
	if packet[0]>>4 == 4 {
		packet[10] = 0
		packet[11] = 0
		binary.BigEndian.PutUint16(packet[10:], ^Sum(packet[:packet[0]&0xf*4], 0))
	} else {
		addresses = packet[8:headerV6]
	}
	at := int(checksumAt[protocol])
	if at == 0 || len(payload) < at+2 {
		return
	}
	var pseudo uint16
	if protocol != ICMP {
		pseudo = Sum(addresses, uint64(protocol)+uint64(len(payload)))
	}
	payload[at] = 0
	payload[at+1] = 0
	sum := ^Sum(payload, uint64(pseudo))
	if sum == 0 && protocol == UDP {
		sum = 0xffff // 0 would mean "no checksum"
	}
	binary.BigEndian.PutUint16(payload[at:], sum)
}

// Sum adds b to sum in the one's complement arithmetic of RFC 1071.
func Sum(b []byte, sum uint64) uint16 {
	// The sum is the same in either byte order, so it is taken in that of most processors, and turned at the end.
	var carry uint64
	sum = bits.ReverseBytes64(sum)
	for ; len(b) >= 32; b = b[32:] {
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[8:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[16:]), carry)
		sum, carry = bits.Add64(sum, binary.LittleEndian.Uint64(b[24:]), carry)
	}
	sum = sum>>32 + sum&0xffffffff + carry
	for ; len(b) >= 4; b = b[4:] {
		sum += uint64(binary.LittleEndian.Uint32(b))
	}
	for i, last := range b {
		sum += uint64(last) << (8 * i)
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return bits.ReverseBytes16(uint16(sum))
}
