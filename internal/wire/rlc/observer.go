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
	if !o.receiver.Add(block, deliver) {
		if o.digests[block.BSN] == digest {
			return
		}
		first := block.BSN
		if o.receiver.Done() {
			first = 0
		}
		o.Restart(deliver)
		o.receiver.oldest = first
		o.receiver.joiner.broken = first != 0
		o.receiver.Add(block, deliver)
	}
	o.digests[block.BSN] = digest
}

// Restart begins a new TBF. It first gives the whole frames that were behind gaps in the last.
func (o *Observer) Restart(deliver func(frame []byte)) {
	r := &o.receiver
	for _, block := range r.ahead {
		if block == nil {
			r.joiner.broken = true
		} else {
			r.joiner.add(block, deliver)
		}
	}
	*r = Receiver{}
}
