package inet

import (
	"encoding/binary"
	"net/netip"
	"slices"
)

// A packet from a capture may be cut short, may be a fragment, and may have any extension header.

// addressesIn returns the part of the header that has the source and then the destination, or nil.
func addressesIn(packet []byte) []byte {
	switch {
	case len(packet) >= headerV4 && packet[0]>>4 == 4:
		return packet[12:headerV4]
	case len(packet) >= headerV6 && packet[0]>>4 == 6:
		return packet[8:headerV6]
	}
	return nil
}

// Addresses returns the two addresses of a packet, which are zero if it is not IP.
func Addresses(packet []byte) (src, dst netip.Addr) {
	b := addressesIn(packet)
	src, _ = netip.AddrFromSlice(b[:len(b)/2])
	dst, _ = netip.AddrFromSlice(b[len(b)/2:])
	return src, dst
}

// Size returns the size that a packet declares, or else that of its bytes.
func Size(packet []byte) int {
	switch {
	case addressesIn(packet) == nil:
		return len(packet)
	case packet[0]>>4 == 4:
		return int(binary.BigEndian.Uint16(packet[2:]))
	}
	return headerV6 + int(binary.BigEndian.Uint16(packet[4:]))
}

// Filled returns a copy of a packet, with zeros for what was not captured.
func Filled(packet []byte) []byte {
	whole := make([]byte, Size(packet))
	copy(whole, packet)
	return whole
}

// Subnet returns what all the addresses of one context have in common: an IPv4 address, or the first half of one of IPv6.
func Subnet(a netip.Addr) netip.Addr {
	if a.Is6() {
		return WithPrefix(a, netip.IPv6Unspecified())
	}
	return a
}

// A Transport is what a packet has behind all the headers of IP.
type Transport struct {
	Protocol byte
	// Data aliases the packet. It begins with the protocol's header, unless Later is set.
	Data []byte
	// Later says that fragments come before this one, and More that some follow. Offset is its place among them.
	Later, More bool
	Offset      int
	// Routed says that a header names hosts for the packet to pass.
	Routed bool
}

// The extension headers of IPv6.
const hopByHop, routingHeader, destinationOptions = 0, 43, 60

// TransportOf walks the headers of a whole packet.
func TransportOf(packet []byte) (t Transport, ok bool) {
	var p Packet
	if p.Decode(packet) != nil {
		return t, false
	}
	t = Transport{Protocol: p.Protocol, Data: p.Payload}
	if p.Src.Is4() {
		t.Offset = int(binary.BigEndian.Uint16(packet[6:])&0x1fff) * 8
		t.More = packet[6]&0x20 != 0
		t.Routed = hasSourceRoute(packet[headerV4 : int(packet[0]&0xf)*4])
	}
	extensions := []byte{hopByHop, routingHeader, fragmentHeader, destinationOptions}
	for p.Src.Is6() && t.Offset == 0 && slices.Contains(extensions, t.Protocol) {
		b := t.Data
		if len(b) < 8 || len(b) < 8+8*int(b[1]) {
			return t, false
		}
		if t.Protocol == fragmentHeader {
			t.Offset = int(binary.BigEndian.Uint16(b[2:]) &^ 7)
			t.More = b[3]&1 != 0
		}
		t.Routed = t.Routed || t.Protocol == routingHeader
		t.Protocol = b[0]
		t.Data = b[8+8*int(b[1]):]
	}
	t.Later = t.Offset > 0
	return t, true
}

func hasSourceRoute(options []byte) bool {
	const nothing, loose, strict = 1, 131, 137
	for len(options) > 1 && options[0] != 0 {
		size := 1
		if options[0] == loose || options[0] == strict {
			return true
		}
		if options[0] != nothing {
			size = max(2, int(options[1]))
		}
		options = options[min(size, len(options)):]
	}
	return false
}

// Ports returns the ports of TCP or UDP, or zeros.
func (p *Packet) Ports() (src, dst uint16) {
	if p.Protocol != TCP && p.Protocol != UDP || p.Fragment || len(p.Payload) < portsSize {
		return 0, 0
	}
	return binary.BigEndian.Uint16(p.Payload), binary.BigEndian.Uint16(p.Payload[2:])
}

// Readdress gives a whole packet other addresses of its version. It adjusts the checksums, which is right for a fragment too (RFC 1624).
func Readdress(packet []byte, src, dst netip.Addr) {
	addresses := addressesIn(packet)
	before := Sum(addresses, 0)
	copy(addresses, append(src.AsSlice(), dst.AsSlice()...))
	setChecksums(packet, 0, nil)
	t, ok := TransportOf(packet)
	at := int(checksumAt[t.Protocol])
	if !ok || t.Later || t.Protocol == ICMP || at == 0 || len(t.Data) < at+2 {
		return
	}
	old := binary.BigEndian.Uint16(t.Data[at:])
	if t.Protocol == UDP && old == 0 { // it has none
		return
	}
	sum := ^Sum(addresses, uint64(^old)+uint64(^before))
	if sum == 0 && t.Protocol == UDP {
		sum = 0xffff
	}
	binary.BigEndian.PutUint16(t.Data[at:], sum)
}

var privateBlocks = []netip.Prefix{
	netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("172.16.0.0/12"), netip.MustParsePrefix("192.168.0.0/16"),
	netip.MustParsePrefix("100.64.0.0/10"), // of carriers (RFC 6598)
}

// PrivateBlock returns the block of private IPv4 addresses that has an address, if one has.
func PrivateBlock(a netip.Addr) (netip.Prefix, bool) {
	for _, block := range privateBlocks {
		if block.Contains(a) {
			return block, true
		}
	}
	return netip.Prefix{}, false
}
