// Package sndcp carries IP packets in LLC frames (TS 44.065), unacknowledged and uncompressed.
package sndcp

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/gsm"
)

// A Segment is one SN-UNITDATA PDU (§7.2).
//
//	X F T M  NSAPI
//	DCOMP    PCOMP      only in the first segment
//	segment  N-PDU number ···
type Segment struct {
	NSAPI       gsm.NSAPI
	First, More bool
	Compression byte
	Index       uint8  // 4 bits
	Number      uint16 // 12 bits
	Data        []byte
}

const (
	flagFirst    = 0x40
	flagUnitdata = 0x20
	flagMore     = 0x10
	maxSegments  = 16
	// MaxPacket is the longest IP packet that is carried: 1,500 bytes, and the two that the standard adds for PPP.
	MaxPacket = 1502
	// Broadcast is the NSAPI of point-to-multipoint data.
	Broadcast gsm.NSAPI = 1
)

// Decode reads b into s, which then aliases it.
func (s *Segment) Decode(b []byte) error {
	head := 3
	if len(b) > 0 && b[0]&flagFirst != 0 {
		head = 4
	}
	if len(b) < head {
		return fmt.Errorf("sndcp: header: need %d bytes, have %d", head, len(b))
	}
	if b[0]&flagUnitdata == 0 {
		return errors.New("sndcp: SN-DATA needs acknowledged mode, which is not supported")
	}
	*s = Segment{
		NSAPI: gsm.NSAPI(b[0] & 0xf), First: head == 4, More: b[0]&flagMore != 0,
		Index: b[head-2] >> 4, Number: uint16(b[head-2]&0xf)<<8 | uint16(b[head-1]), Data: b[head:],
	}
	if s.First {
		s.Compression = b[1]
	}
	return nil
}

// Append appends the segment.
func (s *Segment) Append(b []byte) []byte {
	flags := flagUnitdata | byte(s.NSAPI)
	if s.More {
		flags |= flagMore
	}
	if s.First {
		b = append(b, flags|flagFirst, s.Compression)
	} else {
		b = append(b, flags)
	}
	return append(append(b, s.Index<<4|byte(s.Number>>8&0xf), byte(s.Number)), s.Data...)
}

// A Sender numbers and segments the packets of one NSAPI.
type Sender struct{ next uint16 }

// Split hands emit each segment of a packet of up to [MaxPacket] bytes, none longer than n201.
// It builds them in scratch.
func (t *Sender) Split(scratch *[]byte, nsapi gsm.NSAPI, packet []byte, n201 int, emit func(segment []byte)) {
	s := Segment{NSAPI: nsapi, First: true, More: true, Number: t.next}
	t.next = (t.next + 1) % (1 << 12)
	for room := n201 - 4; s.More; room = n201 - 3 {
		n := min(room, len(packet))
		s.Data = packet[:n]
		packet = packet[n:]
		s.More = len(packet) > 0
		*scratch = s.Append((*scratch)[:0])
		emit(*scratch)
		s.First = false
		s.Index++
	}
}
