package gtp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

// A Tunnel is the far end of a tunnel: where to send, and with which TEID.
type Tunnel struct {
	Addr netip.Addr
	TEID TEID
}

// PDPContext is a context as one SGSN hands it to the next (TS 29.060 §7.7.29).
// Sequence numbers are left at 0: they matter only to acknowledged mode and to reordering.
type PDPContext struct {
	NSAPI         gsm.NSAPI
	SAPI          uint8
	QoS           []byte // as negotiated, with the allocation/retention priority
	Control, User Tunnel // at the GGSN
	Address       gsm.PDPAddress
	APN           gsm.APN
	TI            uint8 // the transaction identifier's value
	NetworkTI     bool  // the network chose it
}

const (
	secondAddress = 0x80 // the EA bit
	extendedTI    = 7
	tiFlag        = 8
	minQoS        = 4
)

func (c PDPContext) String() string { return fmt.Sprintf("NSAPI %d %s %v", c.NSAPI, c.APN, c.Address) }

func appendLV(b, value []byte) []byte { return append(append(b, byte(len(value))), value...) }

// IE returns the context as an element.
func (c PDPContext) IE() IE {
	b := []byte{byte(c.NSAPI), c.SAPI}
	for range 3 { // subscribed, requested, negotiated
		b = appendLV(b, c.QoS)
	}
	b = append(b, 0, 0, 0, 0, 0xff, 0xff)
	b = binary.BigEndian.AppendUint32(b, uint32(c.Control.TEID))
	b = binary.BigEndian.AppendUint32(b, uint32(c.User.TEID))
	b = append(b, 1, 0xf1) // the subscription's context identifier; IETF
	if c.Address.V4.IsValid() {
		b = appendLV(append(b, byte(gsm.IPv4)), c.Address.V4.AsSlice())
	} else {
		b = appendLV(append(b, byte(gsm.IPv6)), c.Address.V6.AsSlice())
	}
	b = appendLV(appendLV(appendLV(b, c.Control.Addr.AsSlice()), c.User.Addr.AsSlice()), c.APN.Append(nil))
	ti := [2]byte{min(c.TI, extendedTI)} // as the SGSN sends it
	if !c.NetworkTI {
		ti[0] |= tiFlag
	}
	if c.TI >= extendedTI {
		ti[1] = 0x80 | c.TI
	}
	b = append(b, ti[:]...)
	if c.Address.Type == gsm.IPv4v6 {
		b[0] |= secondAddress
		b = appendLV(append(b, byte(gsm.IPv6)), c.Address.V6.AsSlice())
	}
	return IE{TagPDPContext, b}
}

// DecodePDPContext reads the element's value. The result does not alias it.
func DecodePDPContext(b []byte) (c PDPContext, err error) {
	at := 0
	take := func(name string, n int) []byte {
		if at+n > len(b) {
			if err == nil {
				err = fmt.Errorf("gtp: PDP Context: %w", ie.Short(name, at, n, len(b)-at))
			}
			return make([]byte, n)
		}
		at += n
		return b[at-n : at]
	}
	lv := func(name string) []byte { return take(name, int(take(name, 1)[0])) }
	address := func(name string) netip.Addr {
		a, _ := netip.AddrFromSlice(lv(name))
		return a
	}

	head := take("NSAPI and SAPI", 2)
	c.NSAPI = gsm.NSAPI(head[0] & 0xf)
	c.SAPI = head[1] & 0xf
	lv("QoS subscribed")
	lv("QoS requested")
	c.QoS = slices.Clone(lv("QoS negotiated"))
	take("sequence numbers", 6)
	c.Control.TEID = TEID(number(take("TEID Control Plane", 4)))
	c.User.TEID = TEID(number(take("TEID Data I", 4)))
	take("PDP type", 3)
	own := []netip.Addr{address("PDP address")}
	c.Control.Addr = address("GGSN address for control plane")
	c.User.Addr = address("GGSN address for user traffic")
	apn := lv("APN")
	ti := take("transaction identifier", 1)[0]
	c.TI = ti & extendedTI
	c.NetworkTI = ti&tiFlag == 0
	if at < len(b) { // release 99 has one byte
		if extension := take("transaction identifier", 1)[0]; c.TI == extendedTI {
			c.TI = extension & 0x7f
		}
	}
	if head[0]&secondAddress != 0 {
		take("second PDP type", 1)
		own = append(own, address("second PDP address"))
	}
	if err != nil {
		return c, err
	}
	for _, a := range own {
		if a.Is4() {
			c.Address = gsm.AddressOf(a, c.Address.V6)
		} else if a.Is6() {
			c.Address = gsm.AddressOf(c.Address.V4, a)
		}
	}
	if c.Address.Type == 0 || !c.Control.Addr.IsValid() || !c.User.Addr.IsValid() || len(c.QoS) < minQoS {
		return c, fmt.Errorf("gtp: PDP Context of NSAPI %d: an address or the QoS has a wrong length", c.NSAPI)
	}
	c.APN, err = gsm.DecodeAPN(apn)
	return c, err
}
