// Package gsm holds the identities of TS 23.003 that every interface of a PLMN shares.
// Each prints as Wireshark prints it, and has one encoding here that all codecs use.
package gsm

import (
	"cmp"
	"fmt"
	"log/slog"
	"strings"
)

// An IMSI names a subscriber with 6 to 15 digits. The zero value names nobody.
type IMSI struct {
	// One nibble a digit, first digit on top, each raised by one so that 0 ends the string.
	nibbles uint64
}

const minIMSI, maxIMSI = 6, 15

// ParseIMSI reads an IMSI from its digits.
func ParseIMSI(s string) (IMSI, error) {
	if len(s) < minIMSI || len(s) > maxIMSI || !allDigits(s) {
		return IMSI{}, fmt.Errorf("IMSI %q: need %d to %d digits", s, minIMSI, maxIMSI)
	}
	var i IMSI
	for n := range len(s) {
		i.nibbles |= uint64(s[n]-'0'+1) << (60 - 4*n)
	}
	return i, nil
}

// DecodeIMSI reads an IMSI in the TBCD form of GTP and GSUP.
func DecodeIMSI(b []byte) (IMSI, error) {
	var i IMSI
	n := 0
	for at := range 2 * len(b) {
		d := nibble(b, at)
		if d == filler {
			continue
		}
		if d > 9 || n != at || n == maxIMSI {
			return IMSI{}, fmt.Errorf("IMSI %x: need up to %d digits, then filler", b, maxIMSI)
		}
		i.nibbles |= uint64(d+1) << (60 - 4*n)
		n++
	}
	if n < minIMSI {
		return IMSI{}, fmt.Errorf("IMSI %x: need %d digits, have %d", b, minIMSI, n)
	}
	return i, nil
}

// Append appends the TBCD form, as short as the digits allow.
func (i IMSI) Append(b []byte) []byte {
	for v := i.nibbles; v != 0; v <<= 8 {
		first, second := byte(v>>60)-1, byte(v>>56)&0xf-1 // a missing digit wraps to the filler
		b = append(b, second<<4|first)
	}
	return b
}

// IsValid reports whether i names a subscriber.
func (i IMSI) IsValid() bool { return i.nibbles != 0 }

// Compare orders IMSIs as their digit strings.
func (i IMSI) Compare(j IMSI) int { return cmp.Compare(i.nibbles, j.nibbles) }

func (i IMSI) String() string {
	b := make([]byte, 0, maxIMSI)
	for v := i.nibbles; v != 0; v <<= 4 {
		b = append(b, '0'+byte(v>>60)-1)
	}
	return string(b)
}

// LogValue implements [slog.LogValuer].
func (i IMSI) LogValue() slog.Value { return slog.StringValue(i.String()) }

// MarshalText implements [encoding.TextMarshaler].
func (i IMSI) MarshalText() ([]byte, error) { return []byte(i.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (i *IMSI) UnmarshalText(b []byte) (err error) {
	*i, err = ParseIMSI(string(b))
	return err
}

func allDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }
