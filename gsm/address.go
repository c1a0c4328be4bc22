package gsm

import (
	"fmt"
	"net/netip"
	"strings"
)

// PDPType is the kind of address that a context has.
type PDPType uint8

// The IETF types of TS 24.008 §10.5.6.4.
const (
	IPv4   PDPType = 0x21
	IPv6   PDPType = 0x57
	IPv4v6 PDPType = 0x8d
)

// HasV4 reports whether t includes an IPv4 address.
func (t PDPType) HasV4() bool { return t == IPv4 || t == IPv4v6 }

// HasV6 reports whether t includes an IPv6 prefix.
func (t PDPType) HasV6() bool { return t == IPv6 || t == IPv4v6 }

func (t PDPType) String() string {
	switch t {
	case IPv4:
		return "IPv4"
	case IPv6:
		return "IPv6"
	case IPv4v6:
		return "IPv4v6"
	}
	return fmt.Sprintf("PDP type 0x%02x", uint8(t))
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *PDPType) UnmarshalText(b []byte) error {
	for _, known := range []PDPType{IPv4, IPv6, IPv4v6} {
		if strings.EqualFold(string(b), known.String()) {
			*t = known
			return nil
		}
	}
	return fmt.Errorf("PDP type %q: need ipv4, ipv6 or ipv4v6", b)
}

// A PDPAddress is a context's type and its addresses. An address left out asks for a dynamic one.
// SM's PDP Address and GTP's End User Address have this one layout.
type PDPAddress struct {
	Type   PDPType
	V4, V6 netip.Addr
}

const organisationIETF = 1

// AddressOf returns the PDP address whose type fits the valid ones of v4 and v6.
func AddressOf(v4, v6 netip.Addr) PDPAddress {
	switch {
	case !v6.IsValid():
		return PDPAddress{IPv4, v4, v6}
	case !v4.IsValid():
		return PDPAddress{IPv6, v4, v6}
	}
	return PDPAddress{IPv4v6, v4, v6}
}

// DecodePDPAddress reads an element's value. An address of zeros counts as left out.
func DecodePDPAddress(b []byte) (PDPAddress, error) {
	if len(b) < 2 {
		return PDPAddress{}, fmt.Errorf("PDP address: need 2 bytes, have %d", len(b))
	}
	a, rest := PDPAddress{Type: PDPType(b[1])}, b[2:]
	if b[0]&0xf != organisationIETF || !a.Type.HasV4() && !a.Type.HasV6() {
		return PDPAddress{}, fmt.Errorf("PDP address: type %x is not IP", b[:2])
	}
	if a.Type.HasV4() && (len(rest) == 4 || len(rest) == 20) {
		a.V4 = specified(rest[:4])
		rest = rest[4:]
	}
	if a.Type.HasV6() && len(rest) == 16 {
		a.V6 = specified(rest)
		rest = nil
	}
	if len(rest) != 0 {
		return PDPAddress{}, fmt.Errorf("PDP address: %d bytes do not fit %v", len(b)-2, a.Type)
	}
	return a, nil
}

func specified(b []byte) netip.Addr {
	if a, _ := netip.AddrFromSlice(b); !a.IsUnspecified() {
		return a
	}
	return netip.Addr{}
}

// Append appends the element's value with its four spare bits clear, as SM has them.
func (a PDPAddress) Append(b []byte) []byte {
	b, _ = a.V4.AppendBinary(append(b, organisationIETF, byte(a.Type)))
	b, _ = a.V6.AppendBinary(b)
	return b
}

func (a PDPAddress) String() string {
	switch {
	case a.V4.IsValid() && a.V6.IsValid():
		return a.V4.String() + " " + a.V6.String()
	case a.V4.IsValid():
		return a.V4.String()
	case a.V6.IsValid():
		return a.V6.String()
	}
	return a.Type.String()
}
