// Package rlcmac is the codec of the radio blocks of GPRS (TS 44.060 §10 to §12), without EGPRS.
//
// A temporary block flow (TBF) carries the LLC frames of one terminal in one direction, and has a
// number, the TFI. Each downlink block also has an uplink state flag (USF), which names the
// terminal that may send the next uplink block on that timeslot.
package rlcmac

import (
	"fmt"
	"strconv"
)

// Coding is a coding scheme, from CS-1 to CS-4.
type Coding uint8

// CS1 is the coding of all control blocks.
const CS1 Coding = 1

var (
	// blockSizes has the spare bits, as they are passed to layer 1 (§10.2).
	blockSizes = [...]int{1: 23, 2: 34, 3: 40, 4: 54}
	roomSizes  = [...]int{1: 20, 2: 30, 3: 36, 4: MaxRoom}
)

// MaxRoom is the most that [Coding.Room] returns.
const MaxRoom = 50

// Size returns the bytes of a block.
func (c Coding) Size() int { return blockSizes[c] }

// Room returns the bytes of a data block that follow its fixed header.
func (c Coding) Room() int { return roomSizes[c] }

func (c Coding) String() string { return "CS-" + strconv.Itoa(int(c)) }

// IsBlockSize reports whether one of the four coding schemes has blocks of a size.
func IsBlockSize(size int) bool {
	_, ok := codingOf(size)
	return ok
}

func codingOf(size int) (Coding, bool) {
	for c := CS1; int(c) < len(blockSizes); c++ {
		if size == c.Size() {
			return c, true
		}
	}
	return 0, false
}

const (
	// TFIs is how many TBFs a timeslot can have in each direction.
	TFIs = 32
	// NoUSF is the flag that lets no terminal send. The values below it can be assigned.
	NoUSF = 7
	// PollDelay is how many periods after a poll its answer comes, if RRBP is 0 (§10.4.5).
	PollDelay = 3
)

// A Block is one radio block: a control message, or else data.
type Block struct {
	Uplink bool
	// Of the downlink. With Poll, the addressee must answer RRBP periods later than [PollDelay].
	USF, RRBP uint8
	Poll      bool

	Control Message
	Data    Data
}

// The first octet.
//
//	downlink: payload type (2) | RRBP (2) | poll (1) | USF (3)
//	uplink:   payload type (2) | countdown (4) | stalled (1) | retry (1)
const (
	payloadData        = 0
	payloadControl     = 1
	payloadLongControl = 2 // with a header for segments
	flagPoll           = 0x08
)

// IsData reports whether a block is one of data.
func IsData(raw []byte) bool { return len(raw) > 0 && raw[0]>>6 == payloadData }

// Append appends the block.
func (b *Block) Append(out []byte) []byte {
	var first byte
	if !b.Uplink {
		first = b.RRBP<<4 | b.USF
	}
	if b.Poll {
		first |= flagPoll
	}
	if b.Control != nil {
		return appendControl(append(out, payloadControl<<6|first), b.Control)
	}
	return b.Data.append(out, first, b.Uplink)
}

// Decode reads raw into b, which then aliases it. If only the content is at fault, the USF is still set.
func (b *Block) Decode(raw []byte, uplink bool) (err error) {
	*b = Block{Uplink: uplink}
	if !uplink {
		b.USF = NoUSF
	}
	coding, ok := codingOf(len(raw))
	if !ok {
		return fmt.Errorf("rlcmac: a block of %d bytes: need 23, 34, 40 or 54", len(raw))
	}
	if !uplink {
		b.RRBP = raw[0] >> 4 & 3
		b.Poll = raw[0]&flagPoll != 0
		b.USF = raw[0] & 7
	}
	switch payload := raw[0] >> 6; {
	case payload == payloadData:
		err = b.Data.decode(raw, coding, uplink)
	case payload == payloadControl && coding == CS1:
		b.Control, err = decodeControl(raw[1:], uplink)
	case payload == payloadLongControl && coding == CS1 && !uplink:
		b.Control, err = decodeLongControl(raw[1:])
	default:
		err = fmt.Errorf("rlcmac: payload type %d in %v is reserved", payload, coding)
	}
	return err
}
