package rlc

import "github.com/plmn/plmn/internal/wire/rlcmac"

// BroadcastTFI is the TBF that every terminal hears, in a cell that has MBMS. Nobody acknowledges it.
// Each frame on it is numbered from 0 and ends with a final block, so an [Observer] can begin at any frame.
// It may join the blocks of two frames that both have gaps. The checksum of LLC finds that.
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
