package inet

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/internal/wire/ie"
)

// Form gives the fields of an IP packet their names. A packet that is put together from them has plain headers.
var Form = &ie.Form{Private: true, Parts: &ie.Parts{
	Vocabulary: ie.Vocabulary{Defs: []*ie.Def{src, dst, protocol, icmpType, icmpID, icmpSequence, srcPort, dstPort, prefix, data}},
	Split:      split,
	Join:       join,
}}

var (
	src      = ie.NewDef("Src", 4, ie.Address)
	dst      = ie.NewDef("Dst", 4, ie.Address)
	protocol = ie.NewDef("Protocol", 1, ie.Names{ICMP: "ICMP", TCP: "TCP", UDP: "UDP", ICMPv6: "ICMPv6"}.Form())
	icmpType = ie.NewDef("ICMP Type", 1, ie.Names{
		echoReplyV4: "Echo reply", echoRequestV4: "Echo request", echoRequestV6: "IPv6 echo request", echoReplyV6: "IPv6 echo reply",
		routerSolicitation: "Router solicitation", routerAdvertisement: "Router advertisement",
		neighbourSolicitation: "Neighbor solicitation", neighbourAdvertisement: "Neighbor advertisement",
	}.Form())
	icmpID       = ie.NewDef("ID", 2, ie.Decimal)
	icmpSequence = ie.NewDef("Sequence Number", 2, ie.Decimal)
	srcPort      = ie.NewDef("Src Port", 2, ie.Decimal)
	dstPort      = ie.NewDef("Dst Port", 2, ie.Decimal)
	// prefix is that of a router advertisement. It is only read.
	prefix = ie.NewDef("Prefix", 16, ie.Address)
	data   = ie.NewDef("Data", 0, ie.Payload)
)

// The headers of ICMP and UDP both have this size. Of TCP's, only the ports have names.
const transportHeader, portsSize = 8, 4

func split(packet []byte) ie.List {
	var p Packet
	if p.Decode(packet) != nil {
		return nil
	}
	parts := make(ie.List, 0, 8)
	if p.Src.Is4() {
		parts = append(parts, src.Of(packet[12:16]), dst.Of(packet[16:20]), protocol.Of(packet[9:10]))
	} else {
		parts = append(parts, src.Of(packet[8:24]), dst.Of(packet[24:40]), protocol.Of(packet[6:7]))
	}
	b := p.Payload
	switch {
	case p.Fragment || len(b) < transportHeader:
	case p.Protocol == ICMP, p.Protocol == ICMPv6:
		parts = append(parts, icmpType.Of(b[:1]), icmpID.Of(b[4:6]), icmpSequence.Of(b[6:8]))
		b = b[transportHeader:]
	case p.Protocol == UDP:
		parts = append(parts, srcPort.Of(b[:2]), dstPort.Of(b[2:4]))
		b = b[transportHeader:]
	case p.Protocol == TCP:
		parts = append(parts, srcPort.Of(b[:2]), dstPort.Of(b[2:4]))
		b = b[portsSize:]
	}
	if advertised, ok := p.AdvertisedPrefix(); ok {
		parts = append(parts, prefix.Of(advertised.AsSlice()))
	}
	return append(parts, data.Of(b))
}

func join(parts ie.List) ([]byte, error) {
	from, _ := netip.AddrFromSlice(parts.Get(src))
	to, _ := netip.AddrFromSlice(parts.Get(dst))
	if !from.IsValid() || from.BitLen() != to.BitLen() {
		return nil, errors.New("need src and dst of one IP version")
	}
	payload := parts.Get(data)
	if len(payload) > 0xffff-headerV6-transportHeader {
		return nil, errors.New("the data does not fit into a packet")
	}
	pair := func(a, b *ie.Def) []byte { return binary.BigEndian.AppendUint32(nil, parts.Uint(a)<<16|parts.Uint(b)) }
	kind := byte(parts.Uint(protocol))
	switch {
	case kind == TCP:
		return Append(nil, from, to, TCP, pair(srcPort, dstPort), payload), nil
	case kind == UDP, parts.Has(dstPort):
		return Datagram{netip.AddrPortFrom(from, uint16(parts.Uint(srcPort))), netip.AddrPortFrom(to, uint16(parts.Uint(dstPort))), payload}.Append(nil), nil
	case kind != ICMP && kind != ICMPv6:
		return Append(nil, from, to, kind, nil, payload), nil
	}
	code := byte(parts.Uint(icmpType))
	message := slices.Concat([]byte{code, 0, 0, 0}, pair(icmpID, icmpSequence), payload)
	if from.Is6() && code >= routerSolicitation && code <= neighbourAdvertisement {
		return appendDiscovery(nil, from, to, message), nil
	}
	kind, _, _ = echoCodes(from)
	return Append(nil, from, to, kind, message, nil), nil
}
