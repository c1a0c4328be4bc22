package gtp

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/gtpie"
	"github.com/plmn/plmn/internal/wire/ie"
)

// A Tag is the type of an information element. Below 128 the tag fixes the value's length.
type Tag uint8

// The tags of TS 29.060 §7.7 that Gn procedures use.
const (
	TagCause            Tag = 1
	TagIMSI             Tag = 2
	TagRAI              Tag = 3
	TagTLLI             Tag = 4
	TagPTMSI            Tag = 5
	TagReordering       Tag = 8
	TagMAPCause         Tag = 11
	TagPTMSISignature   Tag = 12
	TagMSValidated      Tag = 13
	TagRecovery         Tag = 14
	TagSelectionMode    Tag = 15
	TagTEIDData         Tag = 16
	TagTEIDControl      Tag = 17
	TagTEIDDataII       Tag = 18
	TagTeardown         Tag = 19
	TagNSAPI            Tag = 20
	TagChargingID       Tag = 127
	TagEndUserAddress   Tag = 128
	TagMMContext        Tag = 129
	TagPDPContext       Tag = 130
	TagAPN              Tag = 131
	TagOptions          Tag = 132
	TagGSNAddress       Tag = 133
	TagMSISDN           Tag = 134
	TagQoS              Tag = 135
	TagExtensionTypes   Tag = 141
	TagRANContainer     Tag = 144
	TagCommonFlags      Tag = 148
	TagRATType          Tag = 151
	TagUserLocation     Tag = 152
	TagIMEI             Tag = 154
	TagTMGI             Tag = 157
	TagMBMSServiceArea  Tag = 160
	TagMBMSRadio        Tag = 166
	TagMBMSDuration     Tag = 168
	TagMBMSTimeToData   Tag = 171
	TagDirectTunnel     Tag = 182
	TagPrivateExtension Tag = 255
)

// checks has what makes a value correct, beyond its least size.
var checks = [256]func([]byte) bool{
	TagIMSI:            isIMSI,
	TagGSNAddress:      isPeerAddress,
	TagQoS:             func(b []byte) bool { return len(b) <= 0xff },
	TagTMGI:            func(b []byte) bool { return len(b) == 6 },
	TagMBMSServiceArea: func(b []byte) bool { return len(b) >= 3+2*int(b[0]) },
}

// def returns the element's name, size and form.
func (t Tag) def() *ie.Def { return &gtpie.Table[t] }

func isIMSI(b []byte) bool {
	_, err := gsm.DecodeIMSI(b)
	return err == nil
}

func isPeerAddress(b []byte) bool {
	a, ok := netip.AddrFromSlice(b)
	return ok && !a.IsUnspecified() && !a.IsMulticast()
}

func (t Tag) String() string { return t.def().Name }

// lengthSize returns the size of the element's length field.
func (t Tag) lengthSize() int {
	switch {
	case t < 128:
		return 0
	case t == TagExtensionTypes:
		return 1
	}
	return 2
}

func (t Tag) fits(value []byte) bool {
	return len(value) >= t.def().Size && (checks[t] == nil || checks[t](value))
}

// An IE is an information element.
type IE struct {
	Tag   Tag
	Value []byte
}

// Text prints the value as Wireshark does. Keys are not printed.
func (e IE) Text() string {
	if e.Tag == TagPDPContext {
		if c, err := DecodePDPContext(e.Value); err == nil {
			return c.String()
		}
	}
	return e.Tag.def().Of(e.Value).Text()
}

// Of returns the element with a value.
func (t Tag) Of(value []byte) IE { return IE{t, value} }

// Uint returns an element of up to four bytes with a number for its value.
func (t Tag) Uint(n uint32) IE {
	value := [4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
	return IE{t, value[4-t.def().Size:]}
}

// Tunnel returns a [TagTEIDData] or [TagTEIDControl] element.
func (t Tag) Tunnel(teid TEID) IE { return t.Uint(uint32(teid)) }

// IMSI returns the IMSI element, filled to its eight bytes.
func IMSI(imsi gsm.IMSI) IE {
	value := []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	imsi.Append(value[:0])
	return IE{TagIMSI, value}
}

// GSN returns a GSN Address element.
func GSN(a netip.Addr) IE { return IE{TagGSNAddress, a.AsSlice()} }

// EndUserAddress returns the element of that name, with its spare bits set.
func EndUserAddress(a gsm.PDPAddress) IE {
	value := a.Append(make([]byte, 0, 2+4+16))
	value[0] |= 0xf0
	return IE{TagEndUserAddress, value}
}

// QoS returns the QoS Profile for a terminal's QoS value, with the allocation/retention priority in front.
func QoS(priority uint8, value []byte) IE { return IE{TagQoS, append([]byte{priority}, value...)} }

// UserLocation returns the User Location Information element for a cell, as a cell global identity.
func UserLocation(c gsm.Cell) IE {
	value := c.RAI.Append([]byte{0})[:6]
	return IE{TagUserLocation, append(value, byte(c.ID>>8), byte(c.ID))}
}

// NoReordering returns the Reordering Required element that says no, with its spare bits set.
func NoReordering() IE { return TagReordering.Uint(0xfe) }

// Selection says who chose the APN of a context (§7.7.12).
type Selection uint8

// The selection modes.
const (
	Subscribed Selection = iota
	ChosenByTerminal
	ChosenByNetwork
)

// IE returns the Selection Mode element, with its spare bits set.
func (s Selection) IE() IE { return TagSelectionMode.Uint(0xfc | uint32(s)) }
