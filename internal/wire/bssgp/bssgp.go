// Package bssgp encodes and decodes the BSS GPRS Protocol (TS 48.018).
package bssgp

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

// Signalling is the BVCI that belongs to no cell.
const Signalling = 0

// Type is the type of a PDU.
type Type uint8

func (t Type) String() string { return kinds.Name(t) }

// A PDU is one BSSGP message.
type PDU struct {
	Type Type
	ie.List
	// Of DL-UNITDATA and UL-UNITDATA only, which have these two without tag or length:
	TLLI gsm.TLLI
	QoS  [3]byte
}

// The QoS Profiles that we send (§11.3.28). Both are best effort.
var (
	DownlinkQoS = [3]byte{0, 0, 0x20} // the frame is no acknowledgement
	UplinkQoS   = [3]byte{0, 0, 0x04} // its radio priority is not known
)

// New returns a PDU with the given elements.
func New(t Type, ies ...ie.IE) *PDU { return &PDU{Type: t, List: ies} }

func (t Type) isUnitdata() bool { return t == DLUnitdata || t == ULUnitdata }

// Decode reads b into p, which then aliases it.
func (p *PDU) Decode(b []byte) (err error) {
	if len(b) == 0 {
		return errors.New("bssgp: empty PDU")
	}
	*p = PDU{Type: Type(b[0]), List: p.List[:0]}
	at := 1
	if p.Type.isUnitdata() {
		at = 8
		if len(b) < at {
			return fmt.Errorf("bssgp: %v: %w", p.Type, ie.Short("header", 0, at, len(b)))
		}
		p.TLLI = gsm.TLLI(binary.BigEndian.Uint32(b[1:]))
		p.QoS = [3]byte(b[5:])
	}
	p.List, err = table.Decode(p.List, ie.Extensible, b, at)
	if err == nil {
		err = p.Require(kinds[p.Type].Mandatory)
	}
	if err != nil {
		return fmt.Errorf("bssgp: %v: %w", p.Type, err)
	}
	return nil
}

// Append appends the PDU.
func (p *PDU) Append(b []byte) []byte {
	b = append(b, byte(p.Type))
	if p.Type.isUnitdata() {
		b = append(binary.BigEndian.AppendUint32(b, uint32(p.TLLI)), p.QoS[:]...)
	}
	return p.List.Append(b, ie.Extensible)
}

// Selector returns the number by which p chooses among the NS-VCs. A terminal's local and foreign TLLI give the same.
func (p *PDU) Selector() uint32 {
	const kindBits = 0b11 << 30
	return uint32(p.TLLI) &^ kindBits
}

// Echo returns one of p's elements, for an acknowledgement that repeats it.
func (p *PDU) Echo(d *ie.Def) ie.IE { return d.Of(p.Get(d)) }
