package rlc

import (
	"slices"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// A Receiver is the receiving end of one TBF, in acknowledged mode. The zero value is ready.
type Receiver struct {
	oldest uint8          // V(Q): the first block that has not come
	ahead  []*rlcmac.Data // from that one to the highest that has, with nil for the gaps
	bitmap uint64
	done   bool
	joiner joiner
}

// Add takes a block, and gives the frames that are whole and in order with it. They are borrowed.
// It reports whether the block was new.
func (r *Receiver) Add(block *rlcmac.Data, deliver func(frame []byte)) bool {
	i := int((block.BSN - r.oldest) % rlcmac.BSNs)
	if r.done || i >= Window || i < len(r.ahead) && r.ahead[i] != nil {
		return false
	}
	for len(r.ahead) <= i {
		r.ahead = append(r.ahead, nil)
		r.bitmap <<= 1
	}
	r.bitmap |= 1 << (len(r.ahead) - 1 - i)
	if i > 0 {
		r.ahead[i] = clone(block)
		return true
	}
	for block != nil && !r.done {
		r.ahead = slices.Delete(r.ahead, 0, 1)
		r.oldest = (r.oldest + 1) % rlcmac.BSNs
		r.done = block.Final
		r.joiner.add(block, deliver)
		block = nil
		if len(r.ahead) > 0 {
			block = r.ahead[0]
		}
	}
	return true
}

func clone(block *rlcmac.Data) *rlcmac.Data {
	kept := *block
	kept.Lengths = slices.Clone(block.Lengths)
	kept.Payload = slices.Clone(block.Payload)
	return &kept
}

// Done reports whether all blocks have come, the final one too.
func (r *Receiver) Done() bool { return r.done }

// Ack says which blocks have come.
func (r *Receiver) Ack() rlcmac.Ack {
	return rlcmac.Ack{Final: r.done, Next: (r.oldest + uint8(len(r.ahead))) % rlcmac.BSNs, Bitmap: r.bitmap}
}

// A joiner makes frames of blocks that are in order (§9.1.12). It drops a frame that is too long.
type joiner struct {
	frame  []byte
	broken bool // a part of the frame is missing, so it is dropped too
}

func (j *joiner) add(block *rlcmac.Data, deliver func([]byte)) {
	for piece, ends := range block.Pieces() {
		if len(j.frame) <= MaxFrame {
			j.frame = append(j.frame, piece...)
		}
		if !ends {
			continue
		}
		frame, broken := j.frame, j.broken
		*j = joiner{frame: frame[:0]}
		if !broken && len(frame) > 0 && len(frame) <= MaxFrame {
			deliver(frame)
		}
	}
}
