package rlc

import (
	"bytes"
	"slices"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// BroadcastTFI is the TBF that every terminal hears, in a cell that has MBMS. Nobody acknowledges it.
// Each frame on it is numbered from 0 and ends with a final block, so a [Listener] can begin at any frame.
const BroadcastTFI = rlcmac.TFIs - 1

// Broadcast returns the blocks of a frame.
func Broadcast(frame []byte, coding rlcmac.Coding) (blocks []rlcmac.Data) {
	frames := []Frame{{Data: frame}}
	for at := (cursor{}); at.frame == 0; {
		b := rlcmac.Data{Coding: coding, TFI: BroadcastTFI, BSN: uint8(len(blocks))}
		at.fill(frames, coding.Room(), &b)
		b.Final = at.frame == 1
		blocks = append(blocks, b)
	}
	return blocks
}

// A Listener joins the blocks of broadcasts. A frame may be sent in several passes, and each block may come
// from any of them. Blocks of two frames that both have gaps can get joined, which the checksum of LLC finds.
type Listener struct {
	heard     []*heardBlock // by their numbers, with nil for the gaps
	pass      int
	lastBSN   uint8
	delivered bool
}

type heardBlock struct {
	rlcmac.Data
	pass int // the last in which it came
}

// Add is [Receiver.Add].
func (l *Listener) Add(block *rlcmac.Data, deliver func(frame []byte)) {
	if block.BSN <= l.lastBSN {
		l.pass++
	}
	l.lastBSN = block.BSN
	if l.contradicts(block) {
		l.forgetEarlierPasses()
	}
	for len(l.heard) <= int(block.BSN) {
		l.heard = append(l.heard, nil)
	}
	if l.heard[block.BSN] == nil {
		l.heard[block.BSN] = &heardBlock{Data: *clone(block)}
	}
	l.heard[block.BSN].pass = l.pass

	if !l.delivered && l.heard[len(l.heard)-1].Final && !slices.Contains(l.heard, nil) {
		l.delivered = true
		var j joiner
		for _, b := range l.heard {
			j.add(&b.Data, deliver)
		}
	}
}

// contradicts reports whether a block cannot be of the same frame as those that have come.
func (l *Listener) contradicts(block *rlcmac.Data) bool {
	bsn, last := int(block.BSN), len(l.heard)-1
	switch {
	case bsn > last:
		return last >= 0 && l.heard[last].Final
	case l.heard[bsn] == nil:
		return block.Final
	}
	return !bytes.Equal(l.heard[bsn].Payload, block.Payload)
}

func (l *Listener) forgetEarlierPasses() {
	l.delivered = false
	kept := 0
	for i, b := range l.heard {
		if b != nil && b.pass == l.pass && !b.Final {
			kept = i + 1
		} else {
			l.heard[i] = nil
		}
	}
	l.heard = l.heard[:kept]
}
