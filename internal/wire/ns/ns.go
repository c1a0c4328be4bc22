// Package ns is the Network Service of Gb over UDP (TS 48.016). Its virtual connections may be
// configured by the sub-network service, be static, or have the reset and block procedures that
// ip.access and Osmocom equipment use.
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
	Cause   = table.Define(0x00, "Cause", 1, causes.Form())
	VCI     = table.Define(0x01, "NS-VCI", 2, ie.Decimal)
	InError = table.Define(0x02, "NS PDU", 0, ie.Payload)
	BVCI    = table.Define(0x03, "BVCI", 2, ie.Decimal)
	NSEI    = table.Define(0x04, "NSEI", 2, ie.Decimal)
	List4   = table.Define(0x05, "List of IP4 Elements", 0, endpointsForm(4))
	List6   = table.Define(0x06, "List of IP6 Elements", 0, endpointsForm(16))
	// These have a tag and no length.
	MaxVCs    = table.Define(0x07, "Maximum Number of NS-VCs", 2, ie.Decimal)
	Count4    = table.Define(0x08, "Number of IP4 Endpoints", 2, ie.Decimal)
	Count6    = table.Define(0x09, "Number of IP6 Endpoints", 2, ie.Decimal)
	ResetFlag = table.Define(0x0a, "Reset Flag", 1, ie.Decimal)
	Address   = table.Define(0x0b, "IP Address", 5, ie.Layout(ie.Fixed("Type", 1, ie.Decimal), ie.Rest("Address", ie.Address)))
	// These have neither.
	EndFlag     = ie.NewDef("End Flag", 1, ie.Decimal)
	Transaction = ie.NewDef("Transaction ID", 1, ie.Decimal)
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

	// Those of the sub-network service (§9.3).
	Ack          = kinds.Declare(0x0c, "SNS-ACK", NSEI, Transaction)
	Add          = kinds.Declare(0x0d, "SNS-ADD", NSEI, Transaction)
	ChangeWeight = kinds.Declare(0x0e, "SNS-CHANGEWEIGHT", NSEI, Transaction)
	Config       = kinds.Declare(0x0f, "SNS-CONFIG", EndFlag, NSEI)
	ConfigAck    = kinds.Declare(0x10, "SNS-CONFIG-ACK", NSEI)
	Delete       = kinds.Declare(0x11, "SNS-DELETE", NSEI, Transaction)
	Size         = kinds.Declare(0x12, "SNS-SIZE", NSEI, ResetFlag, MaxVCs)
	SizeAck      = kinds.Declare(0x13, "SNS-SIZE-ACK", NSEI)
)

// The causes of §10.3.2 that we send.
const (
	CauseIntervention    = 0x01
	CauseBlocked         = 0x03
	CauseUnknownVC       = 0x04
	CauseWrongState      = 0x0a
	CauseProtocolError   = 0x0b
	CauseInvalidIE       = 0x0c
	CauseMissingIE       = 0x0d
	CauseCount4          = 0x0e
	CauseCount6          = 0x0f
	CauseCountVCs        = 0x10
	CauseWeights         = 0x11
	CauseUnknownEndpoint = 0x12
	CauseUnknownAddress  = 0x13
)

var causes = ie.Names{
	0x00: "Transit network failure", 0x01: "O&M intervention", 0x02: "Equipment failure",
	0x03: "NS-VC blocked", 0x04: "NS-VC unknown", 0x05: "BVCI unknown on that NSE",
	0x08: "Semantically incorrect PDU", 0x0a: "PDU not compatible with the protocol state",
	0x0b: "Protocol error", 0x0c: "Invalid essential IE", 0x0d: "Missing essential IE",
	0x0e: "Invalid number of IP4 endpoints", 0x0f: "Invalid number of IP6 endpoints", 0x10: "Invalid number of NS-VCs",
	0x11: "Invalid weights", 0x12: "Unknown IP endpoint", 0x13: "Unknown IP address", 0x14: "IP test failed",
}

// IsSNS reports whether t belongs to the sub-network service.
func (t Type) IsSNS() bool { return t >= Ack && t <= SizeAck }

func (t Type) String() string { return kinds.Name(t) }

// Catalogue describes the protocol to tools.
func Catalogue() (*ie.Table, ie.Kinds[Type]) { return table, kinds }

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
	err = p.decodeElements(b)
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
	b = append(b, byte(p.Type))
	for i, e := range p.List {
		switch {
		case e.Def == EndFlag, e.Def == Transaction:
			b = append(b, e.Value...)
		case hasNoLength(e.Code) && e.Value != nil:
			b = append(append(b, e.Code), e.Value...)
		default:
			b = p.List[i:i+1].Append(b, ie.Extensible)
		}
	}
	return b
}

func hasNoLength(tag byte) bool { return tag >= MaxVCs.Code && tag <= Address.Code }

func (p *PDU) decodeElements(b []byte) error {
	declared := kinds[p.Type].Mandatory
	for at := 1; at < len(b); {
		def := &table[b[at]]
		start := at + 1
		if n := len(p.List); n < len(declared) && (declared[n] == EndFlag || declared[n] == Transaction) {
			def = declared[n]
			start = at
		} else if !hasNoLength(def.Code) {
			e, size, err := table.DecodeOne(ie.Extensible, b, at)
			if err != nil {
				return err
			}
			p.List = append(p.List, e)
			at += size
			continue
		}
		end := start + def.Size
		if def == Address && start < len(b) && b[start] == addressIPv6 {
			end = start + 1 + 16
		}
		if end > len(b) {
			return ie.Short(def.Name, at, end-at, len(b)-at)
		}
		p.List = append(p.List, def.Of(b[start:end]))
		at = end
	}
	return nil
}
