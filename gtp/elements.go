package gtp

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"strconv"

	"github.com/plmn/plmn/gsm"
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

// An element is all that the codec knows of a tag.
type element struct {
	name  string
	size  int // exact below tag 128, and the least from there on
	show  func([]byte) string
	valid func([]byte) bool
}

var elements = [256]element{
	TagCause:          {"Cause", 1, causes.Show, nil},
	TagIMSI:           {"IMSI", 8, ie.Decoded(gsm.DecodeIMSI), decodes(gsm.DecodeIMSI)},
	TagRAI:            {"RAI", 6, ie.RAI, nil},
	TagTLLI:           {"TLLI", 4, ie.Hex, nil},
	TagPTMSI:          {"P-TMSI", 4, ie.Hex, nil},
	TagReordering:     {"Reordering Required", 1, lowBits(1), nil},
	9:                 {"Authentication Triplet", 28, ie.Length, nil},
	TagMAPCause:       {"MAP Cause", 1, ie.Decimal, nil},
	TagPTMSISignature: {"P-TMSI Signature", 3, ie.Hex, nil},
	TagMSValidated:    {"MS Validated", 1, lowBits(1), nil},
	TagRecovery:       {"Recovery", 1, ie.Decimal, nil},
	TagSelectionMode:  {"Selection Mode", 1, lowBits(3), nil},
	TagTEIDData:       {"TEID Data I", 4, ie.Hex, nil},
	TagTEIDControl:    {"TEID Control Plane", 4, ie.Hex, nil},
	TagTEIDDataII:     {"TEID Data II", 5, nil, nil},
	TagTeardown:       {"Teardown Ind", 1, lowBits(1), nil},
	TagNSAPI:          {"NSAPI", 1, lowBits(0xf), nil},
	21:                {"RANAP Cause", 1, ie.Decimal, nil},
	22:                {"RAB Context", 9, nil, nil},
	23:                {"Radio Priority SMS", 1, nil, nil},
	24:                {"Radio Priority", 1, nil, nil},
	25:                {"Packet Flow Id", 2, nil, nil},
	26:                {"Charging Characteristics", 2, ie.Hex, nil},
	27:                {"Trace Reference", 2, ie.Hex, nil},
	28:                {"Trace Type", 2, ie.Hex, nil},
	29:                {"MS Not Reachable Reason", 1, ie.Decimal, nil},
	TagChargingID:     {"Charging ID", 4, ie.Hex, nil},

	TagEndUserAddress:   {"End User Address", 2, ie.Decoded(gsm.DecodePDPAddress), nil},
	TagMMContext:        {"MM Context", 2, ie.Length, nil},
	TagPDPContext:       {"PDP Context", 2, ie.Decoded(DecodePDPContext), nil},
	TagAPN:              {"APN", 0, ie.APN, nil},
	TagOptions:          {"Protocol Configuration Options", 0, nil, nil},
	TagGSNAddress:       {"GSN Address", 4, showAddress, isPeerAddress},
	TagMSISDN:           {"MSISDN", 1, func(b []byte) string { return gsm.Digits(b[1:]) }, nil},
	TagQoS:              {"QoS Profile", minQoS, nil, func(b []byte) bool { return len(b) <= 0xff }},
	136:                 {"Authentication Quintuplet", 0, ie.Length, nil},
	137:                 {"Traffic Flow Template", 0, nil, nil},
	TagExtensionTypes:   {"Extension Header Type List", 0, nil, nil},
	TagRANContainer:     {"RAN Transparent Container", 1, ie.Length, nil},
	TagCommonFlags:      {"Common Flags", 1, ie.Hex, nil},
	149:                 {"APN Restriction", 1, ie.Decimal, nil},
	TagRATType:          {"RAT Type", 1, ie.Decimal, nil},
	TagUserLocation:     {"User Location Information", 1, nil, nil},
	153:                 {"MS Time Zone", 2, nil, nil},
	TagIMEI:             {"IMEI(SV)", 8, gsm.Digits, nil},
	TagTMGI:             {"TMGI", 6, nil, func(b []byte) bool { return len(b) == 6 }},
	TagMBMSServiceArea:  {"MBMS Service Area", 3, nil, func(b []byte) bool { return len(b) >= 3+2*int(b[0]) }},
	TagMBMSRadio:        {"MBMS 2G/3G Indicator", 1, ie.Decimal, nil},
	TagMBMSDuration:     {"MBMS Session Duration", 3, nil, nil},
	TagMBMSTimeToData:   {"MBMS Time To Data Transfer", 1, ie.Decimal, nil},
	TagDirectTunnel:     {"Direct Tunnel Flags", 1, ie.Hex, nil},
	251:                 {"Charging Gateway Address", 4, showAddress, nil},
	TagPrivateExtension: {"Private Extension", 2, nil, nil},
}

func decodes(decode func([]byte) (gsm.IMSI, error)) func([]byte) bool {
	return func(b []byte) bool {
		_, err := decode(b)
		return err == nil
	}
}

func lowBits(mask byte) func([]byte) string {
	return func(b []byte) string { return strconv.Itoa(int(b[0] & mask)) }
}

func showAddress(b []byte) string {
	if a, ok := netip.AddrFromSlice(b); ok {
		return a.String()
	}
	return hex.EncodeToString(b)
}

func isPeerAddress(b []byte) bool {
	a, ok := netip.AddrFromSlice(b)
	return ok && !a.IsUnspecified() && !a.IsMulticast()
}

func (t Tag) String() string {
	if name := elements[t].name; name != "" {
		return name
	}
	return fmt.Sprintf("element %d", uint8(t))
}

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
	e := &elements[t]
	return len(value) >= e.size && (e.valid == nil || e.valid(value))
}

// An IE is an information element.
type IE struct {
	Tag   Tag
	Value []byte
}

// Text prints the value as Wireshark does. Keys are not printed.
func (e IE) Text() string {
	d := &elements[e.Tag]
	return ie.IE{Def: &ie.Def{Size: d.size, Show: d.show}, Value: e.Value}.Text()
}

// Of returns the element with a value.
func (t Tag) Of(value []byte) IE { return IE{t, value} }

// Uint returns an element of up to four bytes with a number for its value.
func (t Tag) Uint(n uint32) IE {
	value := [4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
	return IE{t, value[4-elements[t].size:]}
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
