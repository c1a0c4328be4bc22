package sndcp

import (
	"errors"
	"slices"
	"time"

	"github.com/plmn/plmn/node"
)

const (
	// maxPartial is how many packets may be incomplete at once. A further one pushes out the oldest.
	maxPartial = 4
	// patience is how long an incomplete packet waits, so that its number is not taken for a later one's.
	patience = 30 * time.Second
)

// A Receiver joins the segments of one NSAPI, in whatever order they come.
type Receiver struct{ partial []*partial }

type partial struct {
	number uint16
	since  node.Time
	parts  [maxSegments][]byte
	count  int // how many segments the packet has; 0 until its last one is here
	size   int
}

var (
	errCompressed = errors.New("sndcp: the packet is compressed, which was not negotiated")
	errTooLong    = errors.New("sndcp: the packet is longer than 1502 bytes")
)

// Add takes a segment, and returns the packet that it completes or nil.
// A packet of one segment aliases that segment.
func (r *Receiver) Add(now node.Time, s *Segment) ([]byte, error) {
	switch {
	case s.Compression != 0:
		return nil, errCompressed
	case len(s.Data) > MaxPacket:
		return nil, errTooLong
	case s.First && !s.More:
		return s.Data, nil
	}
	p := r.find(now, s.Number)
	p.size += len(s.Data) - len(p.parts[s.Index])
	if p.size > MaxPacket {
		r.forget(p)
		return nil, errTooLong
	}
	p.parts[s.Index] = append([]byte{}, s.Data...)
	if !s.More {
		p.count = int(s.Index) + 1
	}
	parts := p.parts[:p.count]
	if p.count == 0 || slices.ContainsFunc(parts, func(part []byte) bool { return part == nil }) {
		return nil, nil
	}
	r.forget(p)
	return slices.Concat(parts...), nil
}

func (r *Receiver) find(now node.Time, number uint16) *partial {
	r.partial = slices.DeleteFunc(r.partial, func(p *partial) bool { return now.Sub(p.since) > patience })
	for _, p := range r.partial {
		if p.number == number {
			return p
		}
	}
	if len(r.partial) == maxPartial {
		r.forget(r.partial[0])
	}
	p := &partial{number: number, since: now}
	r.partial = append(r.partial, p)
	return p
}

func (r *Receiver) forget(p *partial) {
	r.partial = slices.DeleteFunc(r.partial, func(q *partial) bool { return q == p })
}
