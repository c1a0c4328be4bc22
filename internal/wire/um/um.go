// Package um frames the radio interface in GSMTAP, so that Wireshark reads it.
//
// On a cell with RLC/MAC, a datagram is a [Block]. On the modelled radio it is a [Burst] with a whole
// LLC frame, or with Paging Request 1 (TS 44.018). On both, two more bursts stand in for tuning to a
// cell: the terminal camps with a random access burst, and the cell names itself in System Information 3.
package um

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/csn"
	"github.com/plmn/plmn/internal/wire/rr"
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
	// Copy marks a frame that travels in blocks, and is shown whole only for captures.
	Copy bool
	// Of SystemInfo. Mark changes whenever the cell's link to its SGSN has been reset.
	Cell gsm.Cell
	Mark uint16
	// Packet says that the cell has RLC/MAC, and so System Information 13.
	Packet bool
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

	copyOctet = 15 // spare in GSMTAP

	blockSize      = rr.BlockSize
	radioResources = 0x06
	systemInfo3    = 0x1b
	packetAccess   = 0x78 // the establishment cause "one phase packet access"
)

var channels = [...]Channel{Camp: RACH, SystemInfo: BCCH, Paging: PCH}

// Append appends the burst.
func (u *Burst) Append(b []byte) []byte {
	h := [headerSize]byte{0: version, 1: headerSize / 4, 2: typeUm, 12: byte(channels[u.Kind])}
	if u.Uplink {
		h[4] = flagUplink
	}
	switch u.Kind {
	case LLC:
		h[2] = typeLLC
		if u.Copy {
			h[copyOctet] = 1
		}
		binary.BigEndian.PutUint32(h[16:], uint32(u.TLLI))
		return append(append(b, h[:]...), u.Frame...)
	case Camp:
		return append(append(b, h[:]...), packetAccess)
	case SystemInfo:
		h[16] = byte(u.Mark >> 8)
		h[17] = byte(u.Mark)
		h[19] = u.Cell.RAI.RAC
		return u.appendSystemInfo(append(b, h[:]...))
	default:
		return rr.Append(append(b, h[:]...), &rr.Paging{Identity: u.Paged})
	}
}

// restOctets is where those of System Information 3 begin (§10.5.2.34).
const restOctets = 19

// Rest octets with nothing, and with nothing but the GPRS indicator.
var (
	noRest  = []byte{csn.Padding, csn.Padding, csn.Padding, csn.Padding}
	hasGPRS = []byte{0x2c, csn.Padding, csn.Padding, csn.Padding}
)

func (u *Burst) appendSystemInfo(b []byte) []byte {
	const laiSize = 5
	b = append(b, (restOctets-1)<<2|1, radioResources, systemInfo3)
	b = binary.BigEndian.AppendUint16(b, u.Cell.ID)
	b = append(b, u.Cell.RAI.Append(nil)[:laiSize]...)
	control, access, rest := [3]byte{0x49, 0x03, 0x00}, byte(0xe5), noRest
	if u.Packet {
		control = rr.ControlChannels
		access = rr.AccessParameters
		rest = hasGPRS
	}
	b = append(b, control[:]...)
	b = append(b, 0x27, 0x47, 0x40)   // the cell's options, and how it is selected
	b = append(b, access, 0x04, 0x00) // open to all
	return append(b, rest...)
}

// Decode reads b into u, which then aliases it.
func (u *Burst) Decode(b []byte) (err error) {
	if len(b) < headerSize || b[0] != version || b[1] != headerSize/4 {
		return fmt.Errorf("um: need a GSMTAP version %d header of %d bytes", version, headerSize)
	}
	*u = Burst{Uplink: b[4]&flagUplink != 0}
	body := b[headerSize:]
	block := b[2] == typeUm && len(body) == blockSize
	channel := Channel(b[12])
	switch {
	case b[2] == typeLLC:
		u.TLLI = gsm.TLLI(binary.BigEndian.Uint32(b[16:]))
		u.Frame = body
		u.Copy = b[copyOctet] != 0
	case b[2] == typeUm && channel == RACH:
		u.Kind = Camp
	case block && channel == BCCH && body[2] == systemInfo3:
		u.Kind = SystemInfo
		u.Mark = binary.BigEndian.Uint16(b[16:])
		u.Cell = gsm.Cell{RAI: gsm.DecodeRAI(body[5:]), ID: binary.BigEndian.Uint16(body[3:])}
		u.Cell.RAI.RAC = b[19]
		u.Packet = body[restOctets] == hasGPRS[0]
	case block && channel == PCH && rr.Type(body[2]) == rr.TypePaging && 5+int(body[4]) <= blockSize:
		u.Kind = Paging
		u.Paged, err = gsm.DecodeIdentity(body[5 : 5+body[4]])
	default:
		err = fmt.Errorf("um: GSMTAP type %d on channel %d with %d bytes is not supported", b[2], channel, len(body))
	}
	return err
}
