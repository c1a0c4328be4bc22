package pcap

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// An ipPacket is an IP packet past its extension headers. Unlike one in a tunnel, it may be cut short.
type ipPacket struct {
	datagramKey
	payload []byte
	// Of a fragment:
	offset int
	more   bool
}

type datagramKey struct {
	src, dst netip.Addr
	protocol byte
	id       uint32
}

var errIPHeader = errors.New("the IP header is cut short, or its lengths do not fit")

// decode leaves the packet without addresses if b is not IP.
func (p *ipPacket) decode(b []byte) error {
	*p = (ipPacket{})
	switch {
	case len(b) == 0 || b[0]>>4 != 4 && b[0]>>4 != 6:
		return nil
	case b[0]>>4 == 6 && len(b) >= 40:
		p.src = netip.AddrFrom16([16]byte(b[8:]))
		p.dst = netip.AddrFrom16([16]byte(b[24:]))
		p.protocol = b[6]
		p.payload = b[40:min(len(b), 40+cmp.Or(int(binary.BigEndian.Uint16(b[4:])), len(b)))]
		return p.skipExtensions()
	case b[0]>>4 == 6 || len(b) < 20:
		return errIPHeader
	}
	// A host that leaves segmentation to its card captures a length of 0.
	head := int(b[0]&0xf) * 4
	total := min(len(b), cmp.Or(int(binary.BigEndian.Uint16(b[2:])), len(b)))
	if head < 20 || total < head {
		return errIPHeader
	}
	p.datagramKey = datagramKey{netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), b[9], uint32(binary.BigEndian.Uint16(b[4:]))}
	p.payload = b[head:total]
	p.offset = int(binary.BigEndian.Uint16(b[6:])&0x1fff) * 8
	p.more = b[6]&0x20 != 0
	return nil
}

func (p *ipPacket) isFragment() bool { return p.more || p.offset > 0 }

func (p *ipPacket) skipExtensions() error {
	const hopByHop, routing, fragment, destination = 0, 43, 44, 60
	for !p.isFragment() && p.src.Is6() && slices.Contains([]byte{hopByHop, routing, fragment, destination}, p.protocol) {
		b := p.payload
		if len(b) < 8 || len(b) < 8+8*int(b[1]) {
			return errIPHeader
		}
		if p.protocol == fragment {
			p.offset = int(binary.BigEndian.Uint16(b[2:]) &^ 7)
			p.more = b[3]&1 != 0
			p.id = binary.BigEndian.Uint32(b[4:])
		}
		p.protocol = b[0]
		p.payload = b[8+8*int(b[1]):]
	}
	return nil
}

const (
	// maxIncomplete is how many packets may lack fragments at once, and fragmentTime for how long.
	maxIncomplete = 1024
	fragmentTime  = 30 * time.Second
	maxIPPayload  = 1 << 16
)

// An incomplete is a packet of which some fragments have come.
type incomplete struct {
	key   datagramKey
	frame int
	since time.Time
	data  []byte
	have  [maxIPPayload / 8 / 8]byte // a bit for each eight bytes
	units int                        // how many of them are set
	size  int                        // 0 until the last fragment has come
}

// defragment takes a fragment, and reports whether p has become the whole packet.
func (r *Reader) defragment(p *ipPacket, now time.Time) (bool, error) {
	end := p.offset + len(p.payload)
	if end > maxIPPayload || p.more && end%8 != 0 {
		return false, fmt.Errorf("an IP fragment from offset %d to %d does not fit its packet", p.offset, end)
	}
	for len(r.incomplete) > 0 && now.Sub(r.incomplete[0].since) > fragmentTime {
		r.abandonOldest()
	}
	at := slices.IndexFunc(r.incomplete, func(c *incomplete) bool { return c.key == p.datagramKey })
	if at < 0 {
		if len(r.incomplete) == maxIncomplete {
			r.abandonOldest()
		}
		at = len(r.incomplete)
		r.incomplete = append(r.incomplete, &incomplete{key: p.datagramKey, frame: r.frame, since: now})
	}
	c := r.incomplete[at]
	c.data = append(c.data, make([]byte, max(0, end-len(c.data)))...)
	copy(c.data[p.offset:], p.payload)
	for unit := p.offset / 8; unit < (end+7)/8; unit++ {
		c.units += int(^c.have[unit/8] >> (unit % 8) & 1)
		c.have[unit/8] |= 1 << (unit % 8)
	}
	if !p.more {
		c.size = end
	}
	if c.size != len(c.data) || c.units != (c.size+7)/8 {
		return false, nil
	}
	r.incomplete = slices.Delete(r.incomplete, at, at+1)
	p.payload = c.data
	p.offset = 0
	p.more = false
	return true, p.skipExtensions()
}

func (r *Reader) abandonOldest() {
	r.Warn(r.incomplete[0].frame, errors.New("the other fragments of this IP packet are not in the capture"))
	r.incomplete = slices.Delete(r.incomplete, 0, 1)
}
