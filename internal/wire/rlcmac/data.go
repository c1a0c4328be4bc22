package rlcmac

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/csn"
)

const (
	// BSNs is how many block sequence numbers there are.
	BSNs = 128
	// NoCountdown is the countdown value while the end of a TBF is not in sight.
	NoCountdown = 15
	// TLLISize is what a TLLI takes from the room of a block.
	TLLISize = 4

	dataHeaderSize = 3
)

// Data is an RLC data block (§10.2).
type Data struct {
	Coding   Coding
	TFI, BSN uint8
	// Final marks the last block of a TBF. On the uplink that is a countdown of 0.
	Final bool

	// Of the uplink:
	Countdown uint8
	Stalled   bool // the sender's window is full
	HasTLLI   bool
	TLLI      gsm.TLLI

	// Lengths has an octet from [Length] for each frame that ends in Payload.
	Lengths, Payload []byte
}

// An octet of lengths is: length (6) | more (1) | last (1).
const (
	flagMore = 0x02 // another frame begins after this one
	flagLast = 0x01 // no other octet of lengths follows
)

// Length returns the octet for a frame that ends after some bytes. A size of 0 stands for
// a frame that fills the block but does not end in it (§10.4.14).
func Length(size int, more bool) byte {
	if more {
		return byte(size)<<2 | flagMore
	}
	return byte(size) << 2
}

// Pieces gives each part of a frame that the block has, and whether the frame ends with it.
func (d *Data) Pieces() iter.Seq2[[]byte, bool] {
	return func(yield func([]byte, bool) bool) {
		rest := d.Payload
		for _, octet := range d.Lengths {
			size := octet >> 2
			if size == 0 {
				yield(rest, false)
				return
			}
			if !yield(rest[:size], true) || octet&flagMore == 0 {
				return
			}
			rest = rest[size:]
		}
		yield(rest, d.Final)
	}
}

// The second and third octets.
//
//	downlink: power (2) | TFI (5) | final (1)                BSN (7) | last (1)
//	uplink:   spare (1) | has PFI (1) | TFI (5) | has TLLI (1)   BSN (7) | last (1)
const (
	flagFinal   = 0x01
	flagTLLI    = 0x01
	flagPFI     = 0x40
	flagStalled = 0x02 // in the first octet
)

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func (d *Data) append(out []byte, first byte, uplink bool) []byte {
	start := len(out)
	second := d.TFI<<1 | flag(d.Final, flagFinal)
	if uplink {
		first = d.Countdown<<2 | flag(d.Stalled, flagStalled)
		second = d.TFI<<1 | flag(d.HasTLLI, flagTLLI)
	}
	out = append(out, first, second, d.BSN<<1)
	for _, octet := range d.Lengths {
		out = append(out, octet&^flagLast)
	}
	out[len(out)-1] |= flagLast
	if d.HasTLLI {
		out = binary.BigEndian.AppendUint32(out, uint32(d.TLLI))
	}
	out = append(out, d.Payload...)
	for len(out)-start < dataHeaderSize+d.Coding.Room() {
		out = append(out, csn.Padding)
	}
	if d.Coding != CS1 {
		out = append(out, 0) // the spare bits
	}
	return out
}

func (d *Data) decode(raw []byte, coding Coding, uplink bool) error {
	raw = raw[:dataHeaderSize+coding.Room()]
	d.Coding = coding
	d.TFI = raw[1] >> 1 % TFIs
	d.BSN = raw[2] >> 1
	d.Final = raw[1]&flagFinal != 0
	optional := 0
	if uplink {
		d.Countdown = raw[0] >> 2 & 0xf
		d.Final = d.Countdown == 0
		d.Stalled = raw[0]&flagStalled != 0
		d.HasTLLI = raw[1]&flagTLLI != 0
		optional = int(flag(d.HasTLLI, TLLISize) + flag(raw[1]&flagPFI != 0, 1))
	}

	at := dataHeaderSize
	for raw[at-1]&flagLast == 0 {
		at++
		if at+optional > len(raw) {
			return errors.New("rlcmac: data block: the lengths do not end")
		}
	}
	d.Lengths = raw[dataHeaderSize:at]
	d.Payload = raw[at+optional:]
	if d.HasTLLI {
		d.TLLI = gsm.TLLI(binary.BigEndian.Uint32(raw[at:]))
	}

	total := 0
	for _, octet := range d.Lengths {
		total += int(octet >> 2)
	}
	if total > len(d.Payload) {
		return fmt.Errorf("rlcmac: data block: the lengths need %d bytes, have %d", total, len(d.Payload))
	}
	return nil
}
