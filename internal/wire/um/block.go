package um

import (
	"encoding/binary"
	"fmt"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

// A Channel is a logical channel, by its number in GSMTAP.
type Channel uint8

// The channels.
const (
	BCCH  Channel = 0x01 // system information
	CCCH  Channel = 0x02 // either of AGCH and PCH
	RACH  Channel = 0x03 // a terminal's requests
	AGCH  Channel = 0x04 // the answers to them
	PCH   Channel = 0x05 // pages, and assignments of the downlink
	PACCH Channel = 0x0b // control blocks on a packet channel
	PDTCH Channel = 0x0d // data blocks on it
)

// IsPacket reports whether the channel has blocks of RLC/MAC.
func (c Channel) IsPacket() bool { return c == PACCH || c == PDTCH }

// PacketChannel returns the channel of a block of RLC/MAC.
func PacketChannel(block []byte) Channel {
	if rlcmac.IsData(block) {
		return PDTCH
	}
	return PACCH
}

// IsCommon reports whether the channel has messages of package rr.
func (c Channel) IsCommon() bool { return c == BCCH || c == CCCH || c == AGCH || c == PCH }

// A Block is one radio block or access burst, in standard GSMTAP.
type Block struct {
	Channel Channel
	Uplink  bool
	ARFCN   uint16
	Slot    uint8
	Frame   rlcmac.FrameNumber
	Data    []byte
}

const (
	blockHeaderSize = 16
	maxARFCN        = 0x3fff
)

// IsBlock tells a [Block] from a [Burst].
func IsBlock(b []byte) bool {
	return len(b) >= blockHeaderSize && b[0] == version && b[1] == blockHeaderSize/4 && b[2] == typeUm
}

// Append appends the block.
func (u *Block) Append(b []byte) []byte {
	h := [blockHeaderSize]byte{0: version, 1: blockHeaderSize / 4, 2: typeUm, 3: u.Slot, 12: byte(u.Channel)}
	binary.BigEndian.PutUint16(h[4:], u.ARFCN)
	if u.Uplink {
		h[4] |= flagUplink
	}
	binary.BigEndian.PutUint32(h[8:], uint32(u.Frame))
	return append(append(b, h[:]...), u.Data...)
}

// Decode reads b into u, which then aliases it.
func (u *Block) Decode(b []byte) error {
	if !IsBlock(b) {
		return fmt.Errorf("um: need a GSMTAP version %d header of %d bytes, for the radio", version, blockHeaderSize)
	}
	*u = Block{
		Channel: Channel(b[12]),
		Uplink:  b[4]&flagUplink != 0,
		ARFCN:   binary.BigEndian.Uint16(b[4:]) & maxARFCN,
		Slot:    b[3],
		Frame:   rlcmac.FrameNumber(binary.BigEndian.Uint32(b[8:])),
		Data:    b[blockHeaderSize:],
	}
	if u.Slot >= rlcmac.Timeslots {
		return fmt.Errorf("um: timeslot %d: a carrier has %d", u.Slot, rlcmac.Timeslots)
	}
	return nil
}
