// Package ns is the Network Service of Gb over UDP (TS 48.016), with the reset and block
// procedures that ip.access and Osmocom equipment use there.
package ns

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/plmn/plmn/internal/wire/ie"
)

// Port is the UDP port of Gb.
const Port = 2157

// Type is the type of a PDU.
type Type uint8

var (
	table = ie.NewTable()
	kinds = ie.Kinds[Type]{}
)

// The elements of §10.3.
var (
	Cause   = table.Define(0x00, "Cause", 1, causes.Show)
	VCI     = table.Define(0x01, "NS-VCI", 2, ie.Decimal)
	InError = table.Define(0x02, "NS PDU", 0, ie.Length)
	BVCI    = table.Define(0x03, "BVCI", 2, ie.Decimal)
	NSEI    = table.Define(0x04, "NSEI", 2, ie.Decimal)
)

// The PDUs of §9.2.
var (
	Unitdata   = kinds.Declare(0x00, "NS-UNITDATA")
	Reset      = kinds.Declare(0x02, "NS-RESET", Cause, VCI, NSEI)
	ResetAck   = kinds.Declare(0x03, "NS-RESET-ACK", VCI, NSEI)
	Block      = kinds.Declare(0x04, "NS-BLOCK", Cause, VCI)
	BlockAck   = kinds.Declare(0x05, "NS-BLOCK-ACK", VCI)
	Unblock    = kinds.Declare(0x06, "NS-UNBLOCK")
	UnblockAck = kinds.Declare(0x07, "NS-UNBLOCK-ACK")
	Status     = kinds.Declare(0x08, "NS-STATUS", Cause)
	Alive      = kinds.Declare(0x0a, "NS-ALIVE")
	AliveAck   = kinds.Declare(0x0b, "NS-ALIVE-ACK")
)

// The causes of §10.3.2 that we send.
const (
	CauseIntervention = 0x01
	CauseBlocked      = 0x03
	CauseWrongState   = 0x0a
	CauseMissingIE    = 0x0d
)

var causes = ie.Names{
	0x00: "Transit network failure", 0x01: "O&M intervention", 0x02: "Equipment failure",
	0x03: "NS-VC blocked", 0x04: "NS-VC unknown", 0x05: "BVCI unknown on that NSE",
	0x08: "Semantically incorrect PDU", 0x0a: "PDU not compatible with the protocol state",
	0x0b: "Protocol error", 0x0c: "Invalid essential IE", 0x0d: "Missing essential IE",
}

func (t Type) String() string { return kinds.Name(t) }

// A PDU is one NS message.
type PDU struct {
	Type Type
	ie.List
	// Of NS-UNITDATA only:
	Control byte
	BVCI    uint16
	SDU     []byte
}

// New returns a PDU with the given elements.
func New(t Type, ies ...ie.IE) *PDU { return &PDU{Type: t, List: ies} }

// Decode reads b into p, which then aliases it.
func (p *PDU) Decode(b []byte) (err error) {
	if len(b) == 0 {
		return errors.New("ns: empty datagram")
	}
	*p = PDU{Type: Type(b[0]), List: p.List[:0]}
	if p.Type == Unitdata {
		if len(b) < 4 {
			return fmt.Errorf("ns: %w", ie.Short("NS-UNITDATA", 0, 4, len(b)))
		}
		p.Control = b[1]
		p.BVCI = binary.BigEndian.Uint16(b[2:])
		p.SDU = b[4:]
		return nil
	}
	p.List, err = table.Decode(p.List, ie.Extensible, b, 1)
	if err == nil {
		err = p.Require(kinds[p.Type].Mandatory)
	}
	if err != nil {
		return fmt.Errorf("ns: %v: %w", p.Type, err)
	}
	return nil
}

// Append appends the PDU.
func (p *PDU) Append(b []byte) []byte {
	if p.Type == Unitdata {
		return append(append(b, byte(p.Type), p.Control, byte(p.BVCI>>8), byte(p.BVCI)), p.SDU...)
	}
	return p.List.Append(append(b, byte(p.Type)), ie.Extensible)
}
