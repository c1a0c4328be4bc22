package pcap

import (
	"encoding/binary"
	"errors"
	"slices"
)

const (
	// maxFlows is how many directions of TCP connections are followed. Beyond it, all are taken up anew.
	maxFlows = 1 << 16
	// maxEarly is how many segments of a flow wait for one that is missing, and maxEarlyBytes how much in all flows.
	maxEarly      = 16
	maxEarlyBytes = 16 << 20
)

// A receiver puts the segments of one flow in order.
type receiver struct {
	next         uint32
	acknowledged uint32 // by the other side
	early        []segment
}

type segment struct {
	sequence uint32
	data     []byte
}

var errTCPHeader = errors.New("the TCP header is cut short")

// reorder turns a segment into the bytes that it adds to its stream, if any.
func (r *Reader) reorder(p *Packet, b []byte) error {
	if len(b) < 20 || len(b) < int(b[12]>>4)*4 {
		return errTCPHeader
	}
	s := segment{binary.BigEndian.Uint32(b[4:]), b[max(20, int(b[12]>>4)*4):]}
	key := flow{p.Src, p.Dst}
	if len(r.flows) == maxFlows {
		clear(r.flows)
		r.earlyBytes = 0
	}
	f := r.flows[key]
	if b[13]&tcpSYN != 0 {
		s.sequence++
	}
	if f == nil || b[13]&tcpSYN != 0 {
		f = &receiver{next: s.sequence, acknowledged: s.sequence}
		r.flows[key] = f
	}
	if other := r.flows[key.reverse()]; other != nil && b[13]&tcpACK != 0 {
		other.acknowledged = binary.BigEndian.Uint32(b[8:])
	}
	if len(s.data) == 0 {
		return nil
	}
	if int32(s.sequence-f.next) > 0 {
		s.data = slices.Clone(s.data)
	}
	f.early = append(f.early, s)
	r.earlyBytes += len(s.data)
	slices.SortStableFunc(f.early, func(a, b segment) int { return int(int32(a.sequence - b.sequence)) })
	// What the peer has acknowledged will not be sent again: the capture has missed it.
	missed := int32(f.acknowledged-f.next) > 0 || len(f.early) > maxEarly || r.earlyBytes > maxEarlyBytes
	if missed && int32(f.early[0].sequence-f.next) > 0 {
		f.next = f.early[0].sequence
		p.Gap = true
	}
	for len(f.early) > 0 && int32(f.early[0].sequence-f.next) <= 0 {
		s = f.early[0]
		f.early = f.early[1:]
		fresh := s.data[min(len(s.data), int(f.next-s.sequence)):]
		p.Data = append(p.Data, fresh...)
		f.next += uint32(len(fresh))
		r.earlyBytes -= len(s.data)
	}
	return nil
}
