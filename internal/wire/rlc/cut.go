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
		size, hasLength := min(len(rest), room), true
		var length byte
		switch {
		case len(rest) > room, len(rest) == room && isLast: // the end of the TBF also ends its frame
			hasLength = false
		case len(rest) == room: // the length itself pushes the last byte out
			size--
			length = rlcmac.Length(0, false)
		default:
			length = rlcmac.Length(size, !isLast && size+1 < room)
		}
		if hasLength {
			room--
		}
		if block != nil && hasLength {
			block.Lengths = append(block.Lengths, length)
		}
		if block != nil {
			block.Payload = append(block.Payload, rest[:size]...)
		}
		room -= size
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
