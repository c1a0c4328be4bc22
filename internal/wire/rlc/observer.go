package rlc

import (
	"hash/crc32"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// An Observer joins the blocks of one TFI as a third party. It cannot ask for a block that it has
// missed, and may not see where one TBF ends and the next begins. The zero value is ready.
type Observer struct {
	receiver Receiver
	// digests has the last block with each number. So a repeat can be told from a block of another TBF.
	digests [rlcmac.BSNs]uint32
}

// Add is [Receiver.Add]. A frame behind a gap comes when the TBF has moved a whole window on.
func (o *Observer) Add(block *rlcmac.Data, deliver func(frame []byte)) {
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
		return
	}
	o.skipGaps(deliver)
	r.joiner.broken = r.joiner.broken || !follows
	*r = Receiver{oldest: bsn, joiner: r.joiner}
}

// Restart begins a new TBF. It first gives the whole frames that were behind gaps in the last.
func (o *Observer) Restart(deliver func(frame []byte)) {
	o.skipGaps(deliver)
	o.receiver = Receiver{}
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
