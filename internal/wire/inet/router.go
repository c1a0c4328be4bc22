package inet

import (
	"encoding/binary"
	"net/netip"
)

// Router discovery (RFC 4861), by which a terminal learns its IPv6 prefix (TS 29.061 §11.2.1.3).
const (
	routerSolicitation     = 133
	routerAdvertisement    = 134
	neighbourSolicitation  = 135
	neighbourAdvertisement = 136
	optionPrefix           = 3
	optionMTU              = 5
)

// WithPrefix returns the address made of the first half of prefix and the second half of host.
func WithPrefix(prefix, host netip.Addr) netip.Addr {
	p, h := prefix.As16(), host.As16()
	copy(p[8:], h[8:])
	return netip.AddrFrom16(p)
}

// LinkLocal returns the link-local address with the interface identifier of a.
func LinkLocal(a netip.Addr) netip.Addr { return WithPrefix(netip.AddrFrom16([16]byte{0xfe, 0x80}), a) }

func appendDiscovery(b []byte, src, dst netip.Addr, message []byte) []byte {
	start := len(b)
	b = Append(b, src, dst, ICMPv6, message, nil)
	b[start+7] = 255 // proves that no router lies between
	return b
}

// AppendSolicitation appends a Router Solicitation.
func AppendSolicitation(b []byte, src netip.Addr) []byte {
	return appendDiscovery(b, src, netip.IPv6LinkLocalAllRouters(), []byte{7: 0, 0: routerSolicitation})
}

// IsSolicitation reports whether p is a Router Solicitation.
func (p *Packet) IsSolicitation() bool {
	return p.Protocol == ICMPv6 && len(p.Payload) >= 8 && p.Payload[0] == routerSolicitation
}

// SolicitedNeighbour returns the address that p asks for, if p is a Neighbor Solicitation.
func (p *Packet) SolicitedNeighbour() (netip.Addr, bool) {
	if p.Protocol != ICMPv6 || len(p.Payload) < 8+16 || p.Payload[0] != neighbourSolicitation {
		return netip.Addr{}, false
	}
	return netip.AddrFrom16([16]byte(p.Payload[8:])), true
}

// AppendNeighbourAdvertisement appends a router's answer to a solicitation for its address.
func AppendNeighbourAdvertisement(b []byte, router, to netip.Addr) []byte {
	const isRouter, solicited = 0x80, 0x40
	m := []byte{0: neighbourAdvertisement, 4: isRouter | solicited, 7: 0}
	return appendDiscovery(b, router, to, append(m, router.AsSlice()...))
}

// AppendAdvertisement appends a Router Advertisement of the /64 that holds addr, valid for as long as the context.
func AppendAdvertisement(b []byte, router, addr netip.Addr, mtu uint16) []byte {
	const autonomous = 0x40
	m := []byte{0: routerAdvertisement, 4: hopLimit, 6: 0xff, 7: 0xff, 15: 0}
	m = append(m, optionPrefix, 4, 64, autonomous, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0)
	m = append(m, WithPrefix(addr, netip.IPv6Unspecified()).AsSlice()...)
	m = binary.BigEndian.AppendUint32(append(m, optionMTU, 1, 0, 0), uint32(mtu))
	return appendDiscovery(b, router, netip.IPv6LinkLocalAllNodes(), m)
}

// AdvertisedPrefix returns the first prefix in p, if p is a Router Advertisement.
func (p *Packet) AdvertisedPrefix() (netip.Addr, bool) {
	if p.Protocol != ICMPv6 || len(p.Payload) < 16 || p.Payload[0] != routerAdvertisement {
		return netip.Addr{}, false
	}
	for b := p.Payload[16:]; len(b) >= 8 && b[1] > 0 && len(b) >= 8*int(b[1]); b = b[8*int(b[1]):] {
		if b[0] == optionPrefix && b[1] == 4 {
			return netip.AddrFrom16([16]byte(b[16:])), true
		}
	}
	return netip.Addr{}, false
}
