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
		head, total := int(b[0]&0xf)*4, int(binary.BigEndian.Uint16(b[2:]))
		if head < headerV4 || total < head || total > len(b) {
			return errLength
		}
		p.Src, p.Dst = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:]))
		p.Protocol, p.Fragment, p.Payload = b[9], binary.BigEndian.Uint16(b[6:])&0x3fff != 0, b[head:total]
	case len(b) >= headerV6 && b[0]>>4 == 6:
		total := headerV6 + int(binary.BigEndian.Uint16(b[4:]))
		if total > len(b) {
			return errLength
		}
		p.Src, p.Dst = netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:]))
		p.Protocol, p.Fragment, p.Payload = b[6], false, b[headerV6:total]
	default:
		return errVersion
	}
	return nil
}

// Append appends a packet whose payload is an ICMP, UDP or TCP header followed by data, and fills in every checksum.
func Append(b []byte, src, dst netip.Addr, protocol byte, header, data []byte) []byte {
	start, size := len(b), len(header)+len(data)
	if src.Is4() {
		b = binary.BigEndian.AppendUint16(append(b, 0x45, 0), uint16(headerV4+size))
		b = append(b, 0, 0, 0x40, 0, hopLimit, protocol, 0, 0) // never fragmented, so it needs no ID
	} else {
		b = binary.BigEndian.AppendUint16(append(b, 0x60, 0, 0, 0), uint16(size))
		b = append(b, protocol, hopLimit)
	}
	b, _ = src.AppendBinary(b)
	b, _ = dst.AppendBinary(b)
	b = append(append(b, header...), data...)
	Repair(b[start:])
	return b
}

// Repair recomputes the checksums of a packet whose addresses or payload have changed.
func Repair(b []byte) {
	var p Packet
	if p.Decode(b) != nil {
		return
	}
	addresses := b[12:headerV4]
	if p.Src.Is4() {
		b[10], b[11] = 0, 0
		binary.BigEndian.PutUint16(b[10:], ^Sum(b[:b[0]&0xf*4], 0))
	} else {
		addresses = b[8:headerV6]
	}
	var at int
	switch p.Protocol {
	case ICMP, ICMPv6:
		at = 2
	case UDP:
		at = 6
	case TCP:
		at = 16
	}
	if at == 0 || p.Fragment || len(p.Payload) < at+2 {
		return
	}
	var pseudo uint16
	if p.Protocol != ICMP {
		pseudo = Sum(addresses, uint64(p.Protocol)+uint64(len(p.Payload)))
	}
	p.Payload[at], p.Payload[at+1] = 0, 0
	sum := ^Sum(p.Payload, uint64(pseudo))
	if sum == 0 && p.Protocol == UDP {
		sum = 0xffff // 0 would mean "no checksum"
	}
	binary.BigEndian.PutUint16(p.Payload[at:], sum)
}

// Sum adds b to sum in the one's complement arithmetic of RFC 1071.
func Sum(b []byte, sum uint64) uint16 {
	var carry uint64
	for ; len(b) >= 8; b = b[8:] {
		sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(b), carry)
	}
	var tail [8]byte
	copy(tail[:], b)
	sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(tail[:]), carry)
	sum = sum>>32 + sum&0xffffffff + carry
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return uint16(sum)
}
