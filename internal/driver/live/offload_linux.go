package live

import (
	"bytes"
	"cmp"
	"encoding/binary"

	"golang.org/x/sys/unix"

	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/node"
)

// With offload, a TUN device passes a run of TCP segments as one large packet, behind a virtio-net
// header. Nodes never see that: it is cut up after a read, and joined before a write.

const (
	virtioSize      = 10
	tcpFIN, tcpPSH  = 0x01, 0x08
	tcpACK, tcpCWR  = 0x10, 0x80
	tcpFlags        = 13 // offsets in the header
	tcpChecksum     = 16
	maxJoinedPacket = 0xffff
)

var native = binary.NativeEndian

// setLength patches the length of an IPv4 or IPv6 packet.
func setLength(packet []byte) {
	if packet[0]>>4 == 4 {
		binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
	} else {
		binary.BigEndian.PutUint16(packet[4:], uint16(len(packet)-40))
	}
}

// A splitter turns what is read from a device into whole packets.
type splitter struct {
	batch []node.Packet
	room  []byte
}

func (s *splitter) add(b []byte) {
	if len(b) <= virtioSize {
		return
	}
	size := int(native.Uint16(b[4:]))
	start := int(native.Uint16(b[6:]))
	offset := int(native.Uint16(b[8:]))
	packet := b[virtioSize:]
	if b[1] == unix.VIRTIO_NET_HDR_GSO_NONE {
		if b[0]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 && start+offset+2 <= len(packet) { // the field holds the pseudo-header's sum
			binary.BigEndian.PutUint16(packet[start+offset:], cmp.Or(^inet.Sum(packet[start:], 0), 0xffff))
		}
		s.batch = append(s.batch, node.Packet{Data: packet})
		return
	}
	if size == 0 || start+20 > len(packet) {
		return
	}
	head := min(len(packet), start+int(packet[start+12]>>4)*4)
	for n, data := 0, packet[head:]; len(data) > 0; n++ {
		at, part := len(s.room), min(size, len(data))
		s.room = append(append(s.room, packet[:head]...), data[:part]...)
		data = data[part:]
		segment := s.room[at:]
		setLength(segment)
		if segment[0]>>4 == 4 {
			binary.BigEndian.PutUint16(segment[4:], binary.BigEndian.Uint16(packet[4:])+uint16(n))
		}
		tcp := segment[start:]
		binary.BigEndian.PutUint32(tcp[4:], binary.BigEndian.Uint32(tcp[4:])+uint32(n*size))
		if len(data) > 0 {
			tcp[tcpFlags] &^= tcpFIN | tcpPSH
		}
		if n > 0 {
			tcp[tcpFlags] &^= tcpCWR
		}
		inet.Repair(segment)
		s.batch = append(s.batch, node.Packet{Data: segment})
	}
}

// A joiner holds the next write to a device, to which further segments of one TCP stream may be added.
type joiner struct {
	buffer       []byte // the header, then the packet
	start, head  int    // where TCP and its data begin
	size, joined int    // of the first segment's data, 0 if nothing may follow; and how many have
}

// plainSegment returns where TCP and its data begin, if a packet is an intact segment with data and no flag but ACK and PSH.
func plainSegment(packet []byte) (start, head int, ok bool) {
	var p inet.Packet
	if p.Decode(packet) != nil || p.Protocol != inet.TCP || p.Fragment || len(p.Payload) < 20 {
		return 0, 0, false
	}
	start = len(packet) - len(p.Payload)
	head = start + int(p.Payload[12]>>4)*4
	return start, head, (packet[0] == 0x45 && start == 20 || p.Src.Is6() && start == 40) && head >= start+20 && head < len(packet) &&
		p.Payload[tcpFlags]&^tcpPSH == tcpACK && inet.Sum(p.Payload, uint64(pseudoHeader(packet, start))) == 0xffff
}

func addresses(packet []byte, start int) []byte {
	if start == 20 {
		return packet[12:20]
	}
	return packet[8:40]
}

func pseudoHeader(packet []byte, start int) uint16 {
	return inet.Sum(addresses(packet, start), uint64(inet.TCP+len(packet)-start))
}

func (j *joiner) begin(packet []byte) {
	j.buffer = append(append(j.buffer[:0], make([]byte, virtioSize)...), packet...)
	j.size = 0
	j.joined = 0
	if start, head, ok := plainSegment(packet); ok {
		j.start = start
		j.head = head
		j.size = len(packet) - head
	}
}

// join adds a packet if it is the next segment.
func (j *joiner) join(packet []byte) bool {
	if len(j.buffer) == 0 || j.size == 0 {
		return false
	}
	first := j.buffer[virtioSize:]
	start, head, ok := plainSegment(packet)
	if !ok || start != j.start || head != j.head || len(packet)-head > j.size || len(first) != head+(j.joined+1)*j.size ||
		len(first)+len(packet)-head > maxJoinedPacket || !bytes.Equal(packet[:2], first[:2]) || !bytes.Equal(addresses(packet, start), addresses(first, start)) {
		return false
	}
	a, b := first[start:head], packet[start:head]
	if !bytes.Equal(a[:4], b[:4]) || !bytes.Equal(a[8:12], b[8:12]) || !bytes.Equal(a[20:], b[20:]) || // ports, acknowledgement, options
		binary.BigEndian.Uint32(b[4:]) != binary.BigEndian.Uint32(a[4:])+uint32(len(first)-head) {
		return false
	}
	a[tcpFlags] |= b[tcpFlags]
	j.buffer = append(j.buffer, packet[head:]...)
	j.joined++
	return true
}

// take returns what to write, and empties the joiner.
func (j *joiner) take() []byte {
	b := j.buffer
	j.buffer = b[:0]
	if j.joined == 0 {
		return b
	}
	packet := b[virtioSize:]
	b[0] = unix.VIRTIO_NET_HDR_F_NEEDS_CSUM
	b[1] = unix.VIRTIO_NET_HDR_GSO_TCPV6
	setLength(packet)
	if j.start == 20 {
		b[1] = unix.VIRTIO_NET_HDR_GSO_TCPV4
		packet[10] = 0
		packet[11] = 0
		binary.BigEndian.PutUint16(packet[10:], ^inet.Sum(packet[:20], 0))
	}
	for i, n := range [...]int{j.head, j.size, j.start, tcpChecksum} {
		native.PutUint16(b[2+2*i:], uint16(n))
	}
	binary.BigEndian.PutUint16(packet[j.start+tcpChecksum:], pseudoHeader(packet, j.start))
	return b
}
