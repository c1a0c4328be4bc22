package rlc

import (
	"hash/crc32"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// An Observer joins the blocks of one TFI as a third party. It cannot ask for a block that it has
// missed, and may not see where one TBF ends and the next begins. The zero value is ready.
type Observer struct {
	receiver Receiver
	// anchored says that the receiver's blocks are known to be of one TBF. Until then they may be the end of an earlier one.
	anchored bool
	// digests has the last block with each number. So a repeat can be told from a block of another TBF.
	digests [rlcmac.BSNs]uint32
}

// Add is [Receiver.Add]. A frame behind a gap comes when the TBF has moved a whole window on.
func (o *Observer) Add(block *rlcmac.Data, deliver func(frame []byte)) {
	if block.BSN == 0 && !o.anchored {
		o.Restart(deliver)
	}
	digest := crc32.ChecksumIEEE(block.Payload)
	if !o.receiver.Add(block, deliver) && o.digests[block.BSN] != digest {
		o.resume(block.BSN, deliver)
		o.receiver.Add(block, deliver)
	}
	o.digests[block.BSN] = digest
}

// resume makes room for a block that does not fit the window. It is either of the next TBF, or of one that has passed a gap.
func (o *Observer) resume(bsn uint8, deliver func([]byte)) {
	r := &o.receiver
	follows := bsn == r.Ack().Next && len(r.ahead) > 0
	if r.Done() || bsn == 0 && !follows {
		o.Restart(deliver)
		o.anchored = bsn == 0
		return
	}
	o.skipGaps(deliver)
	r.joiner.broken = r.joiner.broken || !follows
	*r = Receiver{oldest: bsn, joiner: r.joiner}
	o.anchored = true
}

// Restart begins a new TBF. It first gives the whole frames that were behind gaps in the last.
func (o *Observer) Restart(deliver func(frame []byte)) {
	o.skipGaps(deliver)
	o.receiver = Receiver{}
	o.anchored = true
}

func (o *Observer) skipGaps(deliver func([]byte)) {
	r := &o.receiver
	for _, block := range r.ahead {
		if block == nil {
			r.joiner.broken = true
		} else {
			r.joiner.add(block, deliver)
		}
	}
}
