package gsm

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const filler = 0xf

// nibble returns the nth digit of a TBCD string, in which the low half of a byte comes first.
func nibble(b []byte, n int) byte { return b[n/2] >> (n % 2 * 4) & 0xf }

// AppendDigits appends decimal digits in TBCD (TS 29.002), with a filler after an odd count.
func AppendDigits(b []byte, digits string) []byte {
	for ; len(digits) > 1; digits = digits[2:] {
		b = append(b, digits[1]<<4|digits[0]&0xf)
	}
	if digits != "" {
		b = append(b, filler<<4|digits[0]&0xf)
	}
	return b
}

// Digits reads a TBCD string up to its filler.
func Digits(b []byte) string { return digitsFrom(b, 0) }

func digitsFrom(b []byte, first int) string {
	s := make([]byte, 0, 2*len(b))
	for n := first; n < 2*len(b) && nibble(b, n) != filler; n++ {
		s = append(s, "0123456789*#abc"[nibble(b, n)])
	}
	return string(s)
}

// IdentityKind is the type of a mobile identity.
type IdentityKind uint8

// The kinds of TS 24.008 §10.5.1.4.
const (
	KindIMSI   IdentityKind = 1
	KindIMEI   IdentityKind = 2
	KindIMEISV IdentityKind = 3
	KindPTMSI  IdentityKind = 4
)

// Identity is the Mobile Identity element (TS 24.008 §10.5.1.4).
type Identity struct {
	Kind   IdentityKind
	Digits string // of an IMSI, IMEI or IMEISV
	PTMSI  PTMSI
}

// Identity returns i as a mobile identity.
func (i IMSI) Identity() Identity { return Identity{Kind: KindIMSI, Digits: i.String()} }

// Identity returns p as a mobile identity.
func (p PTMSI) Identity() Identity { return Identity{Kind: KindPTMSI, PTMSI: p} }

// DecodeIdentity reads the value of a Mobile Identity element.
func DecodeIdentity(b []byte) (Identity, error) {
	if len(b) == 0 {
		return Identity{}, errors.New("mobile identity: empty")
	}
	id := Identity{Kind: IdentityKind(b[0] & 7)}
	if id.Kind != KindPTMSI {
		id.Digits = digitsFrom(b, 1)
		return id, nil
	}
	if len(b) != 5 {
		return Identity{}, fmt.Errorf("mobile identity: P-TMSI: need 5 bytes, have %d", len(b))
	}
	id.PTMSI = PTMSI(binary.BigEndian.Uint32(b[1:]))
	return id, nil
}

// Append appends the element's value.
func (id Identity) Append(b []byte) []byte {
	switch {
	case id.Kind == KindPTMSI:
		return binary.BigEndian.AppendUint32(append(b, filler<<4|byte(KindPTMSI)), uint32(id.PTMSI))
	case id.Digits == "":
		return append(b, filler<<4|byte(id.Kind))
	}
	odd := byte(len(id.Digits) % 2)
	return AppendDigits(append(b, id.Digits[0]<<4|odd<<3|byte(id.Kind)), id.Digits[1:])
}

// IMSI returns the IMSI that id holds, or the zero IMSI.
func (id Identity) IMSI() IMSI {
	if id.Kind != KindIMSI {
		return IMSI{}
	}
	imsi, _ := ParseIMSI(id.Digits)
	return imsi
}

// IMEISV returns the 16 digits of the IMEISV that id holds, or nothing.
func (id Identity) IMEISV() string {
	if id.Kind != KindIMEISV || len(id.Digits) != 16 {
		return ""
	}
	return id.Digits
}

func (id Identity) String() string {
	if id.Kind == KindPTMSI {
		return id.PTMSI.String()
	}
	return id.Digits
}
