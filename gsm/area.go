package gsm

import (
	"encoding/binary"
	"fmt"
	"strings"
)

// A PLMN is a country code and a network code. MNC 01 and MNC 001 are different networks.
// Its value is the three bytes of TS 24.008 §10.5.1.3.
type PLMN [3]byte

// ParsePLMN reads a PLMN written as MCC-MNC, such as 001-01.
func ParsePLMN(s string) (PLMN, error) {
	mcc, mnc, _ := strings.Cut(s, "-")
	if len(mcc) != 3 || len(mnc) < 2 || len(mnc) > 3 || !allDigits(mcc+mnc) {
		return PLMN{}, fmt.Errorf("PLMN %q: need a 3-digit MCC and a 2- or 3-digit MNC, as in 001-01", s)
	}
	third := byte(filler)
	if len(mnc) == 3 {
		third = mnc[2]
	}
	return PLMN{mcc[1]<<4 | mcc[0]&0xf, third<<4 | mcc[2]&0xf, mnc[1]<<4 | mnc[0]&0xf}, nil
}

func (p PLMN) String() string {
	return Digits([]byte{p[0], p[1] | filler<<4}) + "-" + Digits([]byte{p[2], p[1]>>4 | filler<<4})
}

// MarshalText implements [encoding.TextMarshaler].
func (p PLMN) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (p *PLMN) UnmarshalText(b []byte) (err error) {
	*p, err = ParsePLMN(string(b))
	return err
}

// An RAI names a routeing area (TS 24.008 §10.5.5.15).
type RAI struct {
	PLMN PLMN
	LAC  uint16
	RAC  uint8
}

// DecodeRAI reads the first six bytes of b. Fewer give the zero RAI.
func DecodeRAI(b []byte) RAI {
	if len(b) < 6 {
		return RAI{}
	}
	return RAI{PLMN(b), binary.BigEndian.Uint16(b[3:]), b[5]}
}

// Append appends the six bytes.
func (r RAI) Append(b []byte) []byte {
	return append(b, r.PLMN[0], r.PLMN[1], r.PLMN[2], byte(r.LAC>>8), byte(r.LAC), r.RAC)
}

func (r RAI) String() string { return fmt.Sprintf("%v-%d-%d", r.PLMN, r.LAC, r.RAC) }

// A Cell is a cell's routeing area and its identity there (TS 48.018 §11.3.9).
type Cell struct {
	RAI RAI
	ID  uint16
}

// DecodeCell reads the first eight bytes of b. Fewer give the zero Cell.
func DecodeCell(b []byte) Cell {
	if len(b) < 8 {
		return Cell{}
	}
	return Cell{DecodeRAI(b), binary.BigEndian.Uint16(b[6:])}
}

// Append appends the eight bytes.
func (c Cell) Append(b []byte) []byte { return binary.BigEndian.AppendUint16(c.RAI.Append(b), c.ID) }

func (c Cell) String() string { return fmt.Sprintf("%v-%d", c.RAI, c.ID) }
