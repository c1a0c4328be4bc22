package anonymise

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/internal/wire/inet"
)

// packet returns as many bytes as it is given of a user's packet: its headers with other addresses, and zeros.
// Zeros add nothing to a checksum, so that is right even if the rest of the packet comes in other segments or fragments.
func (a *Anonymiser) packet(b []byte) []byte {
	a.Removed.Add("blanked: the content of a user's packet")
	own := make([]byte, len(b))
	copy(own, a.headers(inet.Filled(b), true))
	return own
}

const (
	headerV4, headerV6 = 20, 40
	// transportHeader is the size of the headers of UDP and ICMP.
	transportHeader, tcpHeader = 8, 20
	fragmentHeader             = 44
	// The places of the protocol's number in the two headers.
	protocolV4, protocolV6 = 9, 6
	// experimental is a protocol of RFC 3692, in which zeros are not malformed.
	experimental = 253
)

// headers returns the safe twin of a whole packet, or nil if that is not IP.
func (a *Anonymiser) headers(packet []byte, mayQuote bool) []byte {
	t, isIP := inet.TransportOf(packet)
	if !isIP {
		return nil
	}
	own := make([]byte, len(packet))
	start := len(packet) - len(t.Data)
	src, dst := inet.Addresses(packet)
	protocolAt := protocolV4
	if src.Is4() {
		copy(own, packet[:headerV4]) // zeros end the options
	} else {
		copy(own, packet[:headerV6])
		protocolAt = copyExtensions(own[:start], packet[:start])
	}
	if !slices.Contains([]byte{inet.TCP, inet.UDP, inet.ICMP, inet.ICMPv6}, t.Protocol) {
		own[protocolAt] = experimental
	}
	if !t.Later && !t.More {
		a.mark(own, packet)
	}
	if !t.Later {
		a.copyTransport(own[start:], t, mayQuote)
	}
	inet.Readdress(own, a.Address(src), a.Address(dst))
	setChecksum(own, t, own[start:])
	return own
}

// mark puts a digest of the original in a packet's identification or flow label. Otherwise two packets
// that differed only in their content would now look like a mirror port's copies.
func (a *Anonymiser) mark(own, original []byte) {
	at := 4
	if own[0]>>4 == 6 {
		at = 2
	}
	copy(own[at:at+2], a.hash("packet", original))
}

// copyExtensions keeps the chain of IPv6's extension headers, and of their contents only a fragment's place.
// It returns where the last header names the protocol.
func copyExtensions(own, headers []byte) (protocolAt int) {
	protocolAt = protocolV6
	for at := headerV6; at < len(headers); at += 8 + 8*int(headers[at+1]) {
		kept := 2
		if headers[protocolAt] == fragmentHeader {
			kept = 8
		}
		copy(own[at:], headers[at:at+kept])
		protocolAt = at
	}
	return protocolAt
}

func (a *Anonymiser) copyTransport(own []byte, t inet.Transport, mayQuote bool) {
	b := t.Data
	switch {
	case t.Protocol == inet.TCP && len(b) >= tcpHeader:
		copy(own, b[:tcpHeader])
		movePorts(own, false)
		end := min(len(b), max(tcpHeader, int(b[12]>>4)*4))
		copyTCPOptions(own[tcpHeader:end], b[tcpHeader:end])
	case len(b) < transportHeader:
	case t.Protocol == inet.UDP:
		copy(own, b[:transportHeader])
		movePorts(own, true)
	case t.Protocol == inet.ICMP, t.Protocol == inet.ICMPv6:
		a.copyICMP(own, t, mayQuote)
	}
}

// tolerantPorts are those of the common services on which Wireshark does not take zeros for a malformed message.
var tolerantPorts = []uint16{7, 9, 21, 22, 25, 80, 443, 993, 8080}

// movePorts moves the other services to ports that have none. The lower of two ports is a service's, however high it is.
func movePorts(header []byte, isUDP bool) {
	const dns, firstOfClients, firstFree, free = 53, 10_000, 61_000, 4_000
	lower := min(binary.BigEndian.Uint16(header), binary.BigEndian.Uint16(header[2:]))
	for _, field := range [][]byte{header[0:2], header[2:4]} {
		port := binary.BigEndian.Uint16(field)
		isService := port < firstOfClients || port == lower && port < firstFree
		if isService && !slices.Contains(tolerantPorts, port) && (!isUDP || port != dns) {
			binary.BigEndian.PutUint16(field, firstFree+port%free)
		}
	}
}

// copyTCPOptions copies those for flow control, up to the first of another kind.
func copyTCPOptions(own, options []byte) {
	const nothing, sack, timestamps = 1, 5, 8
	for at := 0; at < len(options); {
		kind, size := options[at], 1
		if kind != nothing && at+1 < len(options) {
			size = int(options[at+1])
		}
		if kind < nothing || kind > sack && kind != timestamps || size == 0 || at+size > len(options) {
			return
		}
		at += copy(own[at:], options[at:at+size])
	}
}

// The types of ICMP whose headers hold an address, or whose content is a packet or a list of options.
const (
	unreachable, redirect, tooBig                 = 3, 5, 2
	needsFragments                                = 4   // a code of the first
	firstInformation                              = 128 // those of IPv6 before it are errors
	routerSolicitation, routerAdvertisement       = 133, 134
	neighbourSolicitation, neighbourAdvertisement = 135, 136
)

var errorsV4 = []byte{unreachable, 4, redirect, 11, 12}

func (a *Anonymiser) copyICMP(own []byte, t inet.Transport, mayQuote bool) {
	b, isV6 := t.Data, t.Protocol == inet.ICMPv6
	kind := b[0]
	copy(own, b[:transportHeader])
	const advertisementSize, targetEnd = 16, 24
	switch {
	case isV6 && kind < firstInformation, !isV6 && slices.Contains(errorsV4, kind):
		if isTooBig := isV6 && kind == tooBig || !isV6 && kind == unreachable && b[1] == needsFragments; isTooBig {
			clear(own[4:6]) // the MTU stays
		} else {
			clear(own[4:transportHeader])
		}
		if mayQuote {
			copy(own[transportHeader:], a.headers(inet.Filled(b[transportHeader:]), false))
		}
	case !isV6:
	case kind == routerSolicitation:
		a.copyDiscoveryOptions(own[transportHeader:], b[transportHeader:])
	case kind == routerAdvertisement && len(b) >= advertisementSize:
		copy(own, b[:advertisementSize])
		a.copyDiscoveryOptions(own[advertisementSize:], b[advertisementSize:])
	case (kind == neighbourSolicitation || kind == neighbourAdvertisement) && len(b) >= targetEnd:
		a.copyAddress(own[transportHeader:targetEnd], b[transportHeader:targetEnd])
		a.copyDiscoveryOptions(own[targetEnd:], b[targetEnd:])
	}
}

func (a *Anonymiser) copyAddress(own, b []byte) {
	addr, _ := netip.AddrFromSlice(b)
	copy(own, a.Address(addr).AsSlice())
}

// copyDiscoveryOptions keeps each option's type and size, the MTU, and a prefix with its lifetimes.
func (a *Anonymiser) copyDiscoveryOptions(own, options []byte) {
	const prefix, prefixAt, prefixEnd, mtu, unit = 3, 16, 32, 5, 8
	for len(options) >= unit && options[1] > 0 && len(options) >= unit*int(options[1]) {
		size := unit * int(options[1])
		copy(own, options[:2])
		switch {
		case options[0] == mtu:
			copy(own, options[:unit])
		case options[0] == prefix && size == prefixEnd:
			copy(own, options[:prefixAt])
			a.copyAddress(own[prefixAt:prefixEnd], options[prefixAt:prefixEnd])
		}
		own = own[size:]
		options = options[size:]
	}
}

// setChecksum works out the checksum of a transport header. That also covers the packet's length, which a first fragment does not know.
// So it counts none, and the last fragment makes up for that in its first two bytes.
func setChecksum(packet []byte, t inet.Transport, data []byte) {
	at := map[byte]int{inet.ICMP: 2, inet.ICMPv6: 2, inet.UDP: 6, inet.TCP: 16}[t.Protocol]
	hasPseudoHeader := at > 0 && t.Protocol != inet.ICMP
	length := uint16(t.Offset + len(data))
	switch {
	case t.Later && !t.More && hasPseudoHeader && len(data) >= 2:
		binary.BigEndian.PutUint16(data, ^length)
		return
	case t.Later || at == 0 || len(data) < at+2:
		return
	case t.More:
		length = 0
	}
	var sum uint16
	if hasPseudoHeader {
		src, dst := inet.Addresses(packet)
		sum = inet.Sum(append(src.AsSlice(), dst.AsSlice()...), uint64(t.Protocol)+uint64(length))
	}
	clear(data[at : at+2])
	binary.BigEndian.PutUint16(data[at:], cmp.Or(^inet.Sum(data, uint64(sum)), 0xffff))
}
