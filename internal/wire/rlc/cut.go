package rlc

import "github.com/plmn/plmn/internal/wire/rlcmac"

// A cursor is a place in some frames.
type cursor struct{ frame, offset int }

// fill cuts one block of some room from the frames (§9.1.11), and moves the cursor past it.
// Without a block to fill, it only moves the cursor.
func (at *cursor) fill(frames []Frame, room int, block *rlcmac.Data) {
	for room > 0 && at.frame < len(frames) {
		rest := frames[at.frame].Data[at.offset:]
		isLast := at.frame == len(frames)-1
		size, length := len(rest), []byte{0}
		switch {
		case size > room, size == room && isLast: // the end of the TBF also ends its frame
			size = room
			length = nil
		case size == room: // the length itself pushes the last byte out
			size = room - 1
		default:
			length[0] = rlcmac.Length(size, !isLast && size+1 < room)
		}
		if block != nil {
			block.Lengths = append(block.Lengths, length...)
			block.Payload = append(block.Payload, rest[:size]...)
		}
		room -= len(length) + size
		at.offset += size
		if size == len(rest) {
			*at = cursor{frame: at.frame + 1}
		}
	}
}

// blocks returns how many blocks the rest of the frames need, but not more than most.
func (at cursor) blocks(frames []Frame, room, most int) (n int) {
	for ; n < most && at.frame < len(frames); n++ {
		at.fill(frames, room, nil)
	}
	return n
}
