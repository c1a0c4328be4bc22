package inet

import (
	"encoding/binary"
	"net/netip"
)

// A Datagram is a UDP packet.
type Datagram struct {
	Src, Dst netip.AddrPort
	Data     []byte
}

// Datagram returns p as UDP, if it is a whole UDP packet.
func (p *Packet) Datagram() (Datagram, bool) {
	b := p.Payload
	if p.Protocol != UDP || p.Fragment || len(b) < 8 {
		return Datagram{}, false
	}
	size := int(binary.BigEndian.Uint16(b[4:]))
	if size < 8 || size > len(b) {
		return Datagram{}, false
	}
	src := binary.BigEndian.Uint16(b)
	dst := binary.BigEndian.Uint16(b[2:])
	return Datagram{netip.AddrPortFrom(p.Src, src), netip.AddrPortFrom(p.Dst, dst), b[8:size]}, true
}

// Append appends the datagram as an IP packet.
func (d Datagram) Append(b []byte) []byte {
	var h [8]byte
	binary.BigEndian.PutUint16(h[0:], d.Src.Port())
	binary.BigEndian.PutUint16(h[2:], d.Dst.Port())
	binary.BigEndian.PutUint16(h[4:], uint16(len(h)+len(d.Data)))
	return Append(b, d.Src.Addr(), d.Dst.Addr(), UDP, h[:], d.Data)
}

// An Echo is a ping or its reply, over either version of IP.
type Echo struct {
	Src, Dst netip.Addr
	Reply    bool
	ID, Seq  uint16
	Data     []byte
}

const (
	echoRequestV4, echoReplyV4 = 8, 0
	echoRequestV6, echoReplyV6 = 128, 129
)

func echoCodes(a netip.Addr) (protocol, request, reply byte) {
	if a.Is4() {
		return ICMP, echoRequestV4, echoReplyV4
	}
	return ICMPv6, echoRequestV6, echoReplyV6
}

// Echo returns p as a ping or a reply, if it is one.
func (p *Packet) Echo() (Echo, bool) {
	b := p.Payload
	protocol, request, reply := echoCodes(p.Src)
	if p.Protocol != protocol || p.Fragment || len(b) < 8 || b[0] != request && b[0] != reply {
		return Echo{}, false
	}
	return Echo{p.Src, p.Dst, b[0] == reply, binary.BigEndian.Uint16(b[4:]), binary.BigEndian.Uint16(b[6:]), b[8:]}, true
}

// Answer returns the reply to a ping.
func (e Echo) Answer() Echo { return Echo{e.Dst, e.Src, true, e.ID, e.Seq, e.Data} }

// Append appends the echo as an IP packet.
func (e Echo) Append(b []byte) []byte {
	protocol, kind, reply := echoCodes(e.Src)
	if e.Reply {
		kind = reply
	}
	h := [8]byte{kind, 0, 0, 0, byte(e.ID >> 8), byte(e.ID), byte(e.Seq >> 8), byte(e.Seq)}
	return Append(b, e.Src, e.Dst, protocol, h[:], e.Data)
}
