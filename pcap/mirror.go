package pcap

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"net/netip"
	"time"

	"github.com/plmn/plmn/internal/wire/inet"
)

// A mirror port may deliver a frame more than once, and inside a tunnel of its own.

const (
	protocolIPv4, protocolIPv6, protocolGRE = 4, 41, 47
	portVXLAN                               = 4789
	// maxTunnels is how many tunnels are opened, one inside the other.
	maxTunnels = 4

	etherBridged, etherERSPAN, etherERSPAN3 = 0x6558, 0x88be, 0x22eb
)

// tunnelled returns the IP packet inside a packet of GRE, ERSPAN, VXLAN or IP in IP, and whether it is one of those.
func (p *ipPacket) tunnelled() ([]byte, bool) {
	const udpAndVXLAN, hasNetwork = 8 + 8, 0x08
	b := p.payload
	switch {
	case p.protocol == protocolIPv4, p.protocol == protocolIPv6:
		return b, true
	case p.protocol == protocolGRE && len(b) >= 4:
		return unwrapGRE(b), true
	case p.protocol == inet.UDP && len(b) >= udpAndVXLAN:
		if binary.BigEndian.Uint16(b[2:]) == portVXLAN && b[8]&hasNetwork != 0 {
			return unwrapEthernet(b[udpAndVXLAN:]), true
		}
	}
	return nil, false
}

func unwrapGRE(b []byte) []byte {
	const hasChecksum, hasKey, hasSequence = 0x80, 0x20, 0x10
	size := 4
	for _, flag := range []byte{hasChecksum, hasKey, hasSequence} {
		if b[0]&flag != 0 {
			size += 4
		}
	}
	switch binary.BigEndian.Uint16(b[2:]) {
	case etherBridged:
	case etherERSPAN:
		if b[0]&hasSequence != 0 { // type II. Type I has no header.
			size += 8
		}
	case etherERSPAN3:
		size += 12
		if len(b) >= size && b[size-1]&1 != 0 { // a header of the switch's platform follows
			size += 8
		}
	default:
		return unwrapTyped(b, 2, size)
	}
	return unwrapEthernet(b[min(size, len(b)):])
}

// A copy follows its original within copyTime, and within copyDistance packets.
const copyTime, copyDistance = 10 * time.Millisecond, 64

// sightings has the last packets.
type sightings struct {
	ring  [copyDistance]sighting
	count int
	// doubling says that the capture has had two different packets twice, close together. One alone may just have been sent again.
	doubling bool
	// lastTwice is the digest of the last packet that came twice, and lastTwiceAt the count at that time.
	lastTwice   uint64
	lastTwiceAt int
}

type sighting struct {
	digest   uint64
	time     time.Time
	src, dst netip.Addr
}

var digestSeed = maphash.MakeSeed()

// isCopy notes a packet, and reports whether it is a copy. It ignores what a router changes.
func (s *sightings) isCopy(p *ipPacket, now time.Time) bool {
	own := sighting{maphash.Bytes(digestSeed, p.payload) + uint64(p.id)<<16 + uint64(p.offset), now, p.src, p.dst}
	if !s.has(own, p.id != 0 || p.protocol == inet.TCP) {
		s.ring[s.count%copyDistance] = own
		s.count++
		return false
	}
	if s.lastTwiceAt > 0 && s.lastTwice != own.digest && s.count-s.lastTwiceAt < copyDistance {
		s.doubling = true
	}
	s.lastTwice = own.digest
	s.lastTwiceAt = s.count
	return s.doubling
}

// has looks for a packet. Unless that has a number of its own, it counts as new once its receiver has answered.
func (s *sightings) has(p sighting, isNumbered bool) bool {
	for age := range min(s.count, copyDistance) {
		old := &s.ring[(s.count-1-age)%copyDistance]
		if old.digest == p.digest && old.src == p.src && old.dst == p.dst && p.time.Sub(old.time).Abs() <= copyTime {
			return true
		}
		if !isNumbered && old.src == p.dst && old.dst == p.src {
			break
		}
	}
	return false
}

// beginsDoubled looks at the first frames, as far as they have arrived, so that even the first copy is known for one.
func (r *Reader) beginsDoubled() bool {
	const lookAhead = 64 << 10
	arrived, _ := r.file.in.Peek(min(lookAhead, r.file.in.Buffered())) // they are in the buffer
	ahead := *r.file
	ahead.in = bufio.NewReaderSize(bytes.NewReader(arrived), lookAhead)
	ahead.preamble = nil
	trial := newReader(&ahead)
	trial.Mirror = true
	for trial.frame < copyDistance && trial.file != nil {
		trial.next()
	}
	return trial.seen.doubling
}
