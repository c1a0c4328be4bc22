package gtpv2

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

// Outcome returns the name of the cause in a list, and whether it accepts the request.
func Outcome(list ie.List) (name string, accepted bool) {
	const firstAcceptance, firstRejection = 16, 64
	value := list.Get(Cause)
	if value == nil {
		return "", false
	}
	return causes.Of(value[0]), value[0] >= firstAcceptance && value[0] < firstRejection
}

// An End is the value of a [Tunnel].
type End struct {
	Interface uint8
	TEID      uint32
	V4, V6    netip.Addr
}

const endSize, hasV4, hasV6 = 5, 0x80, 0x40

// DecodeEnd reads a value. What it lacks stays zero.
func DecodeEnd(b []byte) (e End) {
	if len(b) < endSize {
		return e
	}
	e.Interface = b[0] &^ (hasV4 | hasV6)
	e.TEID = binary.BigEndian.Uint32(b[1:])
	rest := b[endSize:]
	if b[0]&hasV4 != 0 && len(rest) >= 4 {
		e.V4 = netip.AddrFrom4([4]byte(rest))
		rest = rest[4:]
	}
	if b[0]&hasV6 != 0 && len(rest) >= 16 {
		e.V6 = netip.AddrFrom16([16]byte(rest))
	}
	return e
}

// Append appends the value.
func (e End) Append(b []byte) []byte {
	first := e.Interface
	if e.V4.IsValid() {
		first |= hasV4
	}
	if e.V6.IsValid() {
		first |= hasV6
	}
	b = binary.BigEndian.AppendUint32(append(b, first), e.TEID)
	return append(append(b, e.V4.AsSlice()...), e.V6.AsSlice()...)
}

func writeEnd(b []byte) string {
	e := DecodeEnd(b)
	return fmt.Sprintf("0x%08x at %v", e.TEID, cmp.Or(e.V4, e.V6))
}

// Ends calls visit for each tunnel in a list. Those of the user plane are the ones within a bearer.
func Ends(list ie.List, visit func(e End, user bool)) {
	for _, e := range list {
		switch e.Def {
		case Tunnel:
			visit(DecodeEnd(e.Value), false)
		case Bearer:
			Ends(splitGroup(e.Value), func(e End, _ bool) { visit(e, true) })
		}
	}
}

// The types of an [Allocation].
const allocatedV4, allocatedV6, allocatedBoth = 1, 2, 3

// DecodeAllocation reads a value. One that is malformed gives the zero address.
func DecodeAllocation(b []byte) gsm.PDPAddress {
	switch {
	case len(b) >= 5 && b[0]&7 == allocatedV4:
		return gsm.AddressOf(netip.AddrFrom4([4]byte(b[1:])), netip.Addr{})
	case len(b) >= 18 && b[0]&7 == allocatedV6:
		return gsm.AddressOf(netip.Addr{}, netip.AddrFrom16([16]byte(b[2:])))
	case len(b) >= 22 && b[0]&7 == allocatedBoth:
		return gsm.AddressOf(netip.AddrFrom4([4]byte(b[18:])), netip.AddrFrom16([16]byte(b[2:])))
	}
	return gsm.PDPAddress{}
}

// AppendAllocation appends the value for one or two addresses.
func AppendAllocation(b []byte, a gsm.PDPAddress) []byte {
	const prefixLength = 64
	switch {
	case !a.V6.IsValid():
		b = append(b, allocatedV4)
	case !a.V4.IsValid():
		b = append(b, allocatedV6, prefixLength)
	default:
		b = append(b, allocatedBoth, prefixLength)
	}
	return append(append(b, a.V6.AsSlice()...), a.V4.AsSlice()...)
}

func writeAllocation(b []byte) string {
	if a := DecodeAllocation(b); a.Type != 0 {
		return a.String()
	}
	return ""
}
