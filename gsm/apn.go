package gsm

import (
	"fmt"
	"strings"
)

// An APN is an access point name, with dots between its labels (TS 23.003 §9.1).
type APN string

const maxAPN, maxLabel = 100, 63

// ParseAPN checks the length and the characters of a name.
func ParseAPN(s string) (APN, error) {
	if len(s) >= maxAPN {
		return "", fmt.Errorf("APN of %d characters: the limit is %d", len(s), maxAPN-1)
	}
	for label := range strings.SplitSeq(s, ".") {
		if label == "" || len(label) > maxLabel || strings.ContainsFunc(label, foreignToAPN) {
			return "", fmt.Errorf("APN %q: each label needs 1 to %d letters, digits or hyphens", s, maxLabel)
		}
	}
	return APN(s), nil
}

// The standard allows neither the underscore nor the star. Operators use one, and HLRs the other as a wildcard.
func foreignToAPN(r rune) bool {
	return (r|0x20 < 'a' || r|0x20 > 'z') && (r < '0' || r > '9') && r != '-' && r != '_' && r != '*'
}

// DecodeAPN reads length-prefixed labels. No bytes, or one empty label, give the empty APN.
func DecodeAPN(b []byte) (APN, error) {
	if len(b) == 0 || len(b) == 1 && b[0] == 0 {
		return "", nil
	}
	var room [maxAPN]byte
	name := append(room[:0], b[1:]...)
	at := int(b[0])
	for ; at < len(name); at += 1 + int(b[at+1]) {
		name[at] = '.'
	}
	if at != len(name) {
		return "", fmt.Errorf("APN %x: a label runs %d bytes past the end", b, at-len(name))
	}
	return ParseAPN(string(name))
}

// Append appends the length-prefixed labels.
func (a APN) Append(b []byte) []byte {
	for label := range strings.SplitSeq(string(a), ".") {
		b = append(append(b, byte(len(label))), label...)
	}
	return b
}

// Network returns the form in which APNs are compared: lower case, without an operator
// identifier such as .mnc001.mcc001.gprs.
func (a APN) Network() APN {
	const operator = len(".mnc001.mcc001.gprs")
	s := strings.ToLower(string(a))
	if n := len(s) - operator; n > 0 && s[n:n+4] == ".mnc" && s[n+7:n+11] == ".mcc" && s[n+14:] == ".gprs" {
		s = s[:n]
	}
	return APN(s)
}

// In returns the name with the operator identifier of a network (TS 23.003 §9.1.2), if that leaves it short enough.
func (a APN) In(p PLMN) APN {
	mcc, mnc, _ := strings.Cut(p.String(), "-")
	whole := APN(fmt.Sprintf("%s.mnc%03s.mcc%s.gprs", a.Network(), mnc, mcc))
	if len(whole) >= maxAPN {
		return a
	}
	return whole
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (a *APN) UnmarshalText(b []byte) (err error) {
	*a, err = ParseAPN(string(b))
	return err
}
