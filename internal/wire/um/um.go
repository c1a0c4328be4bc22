// Package um frames the radio interface in GSMTAP, so that Wireshark reads it.
//
// RLC and MAC are modelled, not framed: a datagram carries a whole LLC frame. Three messages of
// the control channels stand in for the rest of the radio: a terminal camps on a cell with a
// random access burst, the cell names itself in System Information 3, and it pages with Paging
// Request 1 (TS 44.018).
package um

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/plmn/plmn/gsm"
)

// Port is the UDP port of a cell.
const Port = 4729

// CampInterval is how long a terminal may be silent before it camps again. A cell forgets it after three.
const CampInterval = time.Minute

// Everyone is the TLLI of a broadcast frame.
const Everyone gsm.TLLI = 0xffffffff

// Kind is what a burst carries.
type Kind uint8

// The kinds.
const (
	LLC Kind = iota
	Camp
	SystemInfo
	Paging
)

func (k Kind) String() string {
	return [...]string{"LLC", "Channel Request", "System Information Type 3", "Paging Request Type 1"}[k]
}

// A Burst is one datagram on Um.
type Burst struct {
	Kind   Kind
	Uplink bool
	// Of LLC:
	TLLI  gsm.TLLI
	Frame []byte
	// Of SystemInfo. Mark changes whenever the cell's link to its SGSN has been reset.
	Cell gsm.Cell
	Mark uint16
	// Of Paging:
	Paged gsm.Identity
}

// The GSMTAP header has four words. We add a fifth: the TLLI, or in System Information the mark
// and the RAC, which a real cell sends in System Information 13.
const (
	version    = 2
	headerSize = 20
	typeUm     = 1
	typeLLC    = 8
	flagUplink = 0x40

	channelBCCH = 1
	channelRACH = 3
	channelPCH  = 5

	blockSize      = 23
	radioResources = 0x06
	systemInfo3    = 0x1b
	pagingRequest1 = 0x21
	padding        = 0x2b
	packetAccess   = 0x78 // the establishment cause "one phase packet access"
)

var channels = [...]byte{Camp: channelRACH, SystemInfo: channelBCCH, Paging: channelPCH}

// Append appends the burst.
func (u *Burst) Append(b []byte) []byte {
	h := [headerSize]byte{0: version, 1: headerSize / 4, 2: typeUm, 12: channels[u.Kind]}
	if u.Uplink {
		h[4] = flagUplink
	}
	switch u.Kind {
	case LLC:
		h[2] = typeLLC
		binary.BigEndian.PutUint32(h[16:], uint32(u.TLLI))
		return append(append(b, h[:]...), u.Frame...)
	case Camp:
		return append(append(b, h[:]...), packetAccess)
	case SystemInfo:
		h[16] = byte(u.Mark >> 8)
		h[17] = byte(u.Mark)
		h[19] = u.Cell.RAI.RAC
		body := u.Cell.RAI.Append([]byte{systemInfo3, byte(u.Cell.ID >> 8), byte(u.Cell.ID)})[:8]
		// Control channel description, cell options, selection and RACH parameters: an open cell.
		return appendBlock(append(b, h[:]...), append(body, 0x49, 0x03, 0x00, 0x27, 0x47, 0x40, 0xe5, 0x04, 0x00))
	default:
		id := u.Paged.Append(nil)
		return appendBlock(append(b, h[:]...), append([]byte{pagingRequest1, 0, byte(len(id))}, id...))
	}
}

func appendBlock(b, message []byte) []byte {
	b = append(append(b, byte(1+len(message))<<2|1, radioResources), message...)
	for range blockSize - 2 - len(message) {
		b = append(b, padding)
	}
	return b
}

// Decode reads b into u, which then aliases it.
func (u *Burst) Decode(b []byte) (err error) {
	if len(b) < headerSize || b[0] != version || b[1] != headerSize/4 {
		return fmt.Errorf("um: need a GSMTAP version %d header of %d bytes", version, headerSize)
	}
	*u = Burst{Uplink: b[4]&flagUplink != 0}
	body := b[headerSize:]
	block := b[2] == typeUm && len(body) == blockSize
	channel := b[12]
	switch {
	case b[2] == typeLLC:
		u.TLLI = gsm.TLLI(binary.BigEndian.Uint32(b[16:]))
		u.Frame = body
	case b[2] == typeUm && channel == channelRACH:
		u.Kind = Camp
	case block && channel == channelBCCH && body[2] == systemInfo3:
		u.Kind = SystemInfo
		u.Mark = binary.BigEndian.Uint16(b[16:])
		u.Cell = gsm.Cell{RAI: gsm.DecodeRAI(body[5:]), ID: binary.BigEndian.Uint16(body[3:])}
		u.Cell.RAI.RAC = b[19]
	case block && channel == channelPCH && body[2] == pagingRequest1 && 5+int(body[4]) <= blockSize:
		u.Kind = Paging
		u.Paged, err = gsm.DecodeIdentity(body[5 : 5+body[4]])
	default:
		err = fmt.Errorf("um: GSMTAP type %d on channel %d with %d bytes is not supported", b[2], channel, len(body))
	}
	return err
}
