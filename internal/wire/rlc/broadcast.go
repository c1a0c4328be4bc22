package rlc

import (
	"bytes"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// BroadcastTFI is the TBF that every terminal hears, in a cell that has MBMS. Nobody acknowledges it.
// Each frame on it is numbered from 0 and ends with a final block, so a listener can begin at any frame.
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

// A Listener joins the blocks of broadcasts, each of which may come several times.
type Listener struct {
	receiver Receiver
	first    []byte // the payload that began the frame
}

// Add is [Receiver.Add]. If the end of one frame and the start of the next are both lost, their
// other blocks may be joined. The checksum of LLC finds that.
func (l *Listener) Add(block *rlcmac.Data, deliver func(frame []byte)) {
	if block.BSN == 0 && !bytes.Equal(block.Payload, l.first) {
		l.receiver = Receiver{}
		l.first = append(l.first[:0], block.Payload...)
	}
	if l.first != nil {
		l.receiver.Add(block, deliver)
	}
}
