// Package gtpie is the table of GTPv1's information elements (TS 29.060 §7.7), for package gtp and for the tools.
package gtpie

import (
	"fmt"

	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/internal/wire/qos"
)

// Table has each element by its tag. A size is exact below tag 128, and the least from there on.
var Table = build()

type element struct {
	name string
	size int
	form *ie.Form
}

func build() (t ie.Table) {
	t = *ie.NewTable()
	for tag, e := range elements {
		t[tag].Name = fmt.Sprint("element ", tag)
		if e.name != "" {
			t.Define(byte(tag), e.name, e.size, e.form)
		}
	}
	return t
}

var (
	flag     = ie.LowBits(1, 0xfe, nil)
	nsapi    = ie.Bits("NSAPI", 4, nil)
	ratType  = ie.Names{1: "UTRAN", 2: "GERAN", 3: "WLAN", 4: "GAN", 5: "HSPA Evolution", 6: "EUTRAN"}.Form()
	bitRates = ie.Layout(ie.Fixed("Up", 4, ie.Decimal), ie.Fixed("Down", 4, ie.Decimal)) // in kbit/s
	// Location is the form of the User Location Information.
	Location = ie.Layout(
		ie.Fixed("Type", 1, ie.Names{0: "CGI", 1: "SAI", 2: "RAI"}.Form()),
		ie.Fixed("PLMN", 3, ie.PLMN),
		ie.Fixed("LAC", 2, ie.Decimal),
		ie.Fixed("CI", 2, ie.Decimal))
	pdpContext = ie.Layout(
		ie.Bits("Extended Address", 1, nil), ie.Bits("VAA", 1, nil), ie.Bits("ASI", 1, nil), ie.Bits("Order", 1, nil), nsapi,
		ie.Spare(4), ie.Bits("SAPI", 4, nil),
		ie.Counted("QoS Subscribed", qos.ProfileForm),
		ie.Counted("QoS Requested", qos.ProfileForm),
		ie.Counted("QoS Negotiated", qos.ProfileForm),
		ie.Fixed("Sequence Number Down", 2, ie.Decimal),
		ie.Fixed("Sequence Number Up", 2, ie.Decimal),
		ie.Fixed("Send N-PDU Number", 1, ie.Decimal),
		ie.Fixed("Receive N-PDU Number", 1, ie.Decimal),
		ie.Fixed("TEID Control Plane", 4, ie.Hex),
		ie.Fixed("TEID Data I", 4, ie.Hex),
		ie.Fixed("PDP Context Identifier", 1, ie.Decimal),
		ie.Fixed("PDP Type", 2, ie.EndUserAddress),
		ie.Counted("PDP Address", ie.Address),
		ie.Counted("GGSN Address Control Plane", ie.Address),
		ie.Counted("GGSN Address User Traffic", ie.Address),
		ie.Counted("APN", ie.APN),
		ie.Fixed("Transaction Identifier", 2, nil),
		ie.Fixed("Second PDP Type", 1, nil),
		ie.Counted("Second PDP Address", ie.Address))
	// MMContext is the form of that element, which package mmcontext reads.
	MMContext = &ie.Form{Private: true}
)

var elements = [256]element{
	1:   {"Cause", 1, Causes.Form()},
	2:   {"IMSI", 8, ie.FilledIMSI},
	3:   {"RAI", 6, ie.RAI},
	4:   {"TLLI", 4, ie.Temporary},
	5:   {"P-TMSI", 4, ie.Temporary},
	8:   {"Reordering Required", 1, flag},
	9:   {"Authentication Triplet", 28, ie.Secret},
	11:  {"MAP Cause", 1, ie.Decimal},
	12:  {"P-TMSI Signature", 3, ie.Hex},
	13:  {"MS Validated", 1, flag},
	14:  {"Recovery", 1, ie.Decimal},
	15:  {"Selection Mode", 1, ie.LowBits(2, 0xfc, nil)},
	16:  {"TEID Data I", 4, ie.Hex},
	17:  {"TEID Control Plane", 4, ie.Hex},
	18:  {"TEID Data II", 5, ie.Layout(ie.Spare(4), nsapi, ie.Fixed("TEID", 4, ie.Hex))},
	19:  {"Teardown Ind", 1, flag},
	20:  {"NSAPI", 1, ie.LowBits(4, 0, nil)},
	21:  {"RANAP Cause", 1, ie.Decimal},
	22:  {"RAB Context", 9, nil},
	23:  {"Radio Priority SMS", 1, nil},
	24:  {"Radio Priority", 1, nil},
	25:  {"Packet Flow Id", 2, nil},
	26:  {"Charging Characteristics", 2, ie.Hex},
	27:  {"Trace Reference", 2, ie.Hex},
	28:  {"Trace Type", 2, ie.Hex},
	29:  {"MS Not Reachable Reason", 1, ie.Decimal},
	126: {"Packet Transfer Command", 1, ie.Decimal},
	127: {"Charging ID", 4, ie.Hex},

	128: {"End User Address", 2, ie.EndUserAddress},
	129: {"MM Context", 2, MMContext},
	130: {"PDP Context", 2, pdpContext},
	131: {"APN", 0, ie.APN},
	132: {"Protocol Configuration Options", 0, pco.Form},
	133: {"GSN Address", 4, ie.Address},
	134: {"MSISDN", 1, ie.Number},
	135: {"QoS Profile", 4, qos.ProfileForm},
	136: {"Authentication Quintuplet", 0, ie.Secret},
	137: {"Traffic Flow Template", 0, nil},
	138: {"Target Identification", 0, nil},
	139: {"UTRAN Transparent Container", 0, nil},
	140: {"RAB Setup Information", 0, nil},
	141: {"Extension Header Type List", 0, nil},
	142: {"Trigger Id", 0, nil},
	143: {"OMC Identity", 0, nil},
	144: {"RAN Transparent Container", 1, ie.Payload},
	145: {"PDP Context Prioritization", 0, nil},
	146: {"Additional RAB Setup Information", 0, nil},
	147: {"SGSN Number", 0, nil},
	148: {"Common Flags", 1, ie.Hex},
	149: {"APN Restriction", 1, ie.Decimal},
	150: {"Radio Priority LCS", 0, nil},
	151: {"RAT Type", 1, ratType},
	152: {"User Location Information", 1, Location},
	153: {"MS Time Zone", 2, nil},
	154: {"IMEI(SV)", 8, ie.IMEI},
	155: {"CAMEL Charging Information Container", 0, nil},
	156: {"MBMS UE Context", 0, nil},
	157: {"TMGI", 6, nil},
	158: {"RIM Routing Address", 0, nil},
	159: {"MBMS Protocol Configuration Options", 0, nil},
	160: {"MBMS Service Area", 3, nil},
	161: {"Source RNC PDCP Context Info", 0, nil},
	162: {"Additional Trace Info", 0, nil},
	163: {"Hop Counter", 1, ie.Decimal},
	164: {"Selected PLMN ID", 3, ie.PLMN},
	165: {"MBMS Session Identifier", 0, nil},
	166: {"MBMS 2G/3G Indicator", 1, ie.Decimal},
	167: {"Enhanced NSAPI", 1, ie.Decimal},
	168: {"MBMS Session Duration", 3, nil},
	169: {"Additional MBMS Trace Info", 0, nil},
	170: {"MBMS Session Repetition Number", 0, nil},
	171: {"MBMS Time To Data Transfer", 1, ie.Decimal},
	172: {"PS Handover Request Context", 0, nil},
	173: {"BSS Container", 0, nil},
	174: {"Cell Identification", 0, nil},
	175: {"PDU Numbers", 0, nil},
	176: {"BSSGP Cause", 1, ie.Decimal},
	177: {"Required MBMS Bearer Capabilities", 0, nil},
	178: {"RIM Routing Address Discriminator", 1, ie.Decimal},
	179: {"List of Set-up PFCs", 0, nil},
	180: {"PS Handover XID Parameters", 0, nil},
	181: {"MS Info Change Reporting Action", 1, ie.Decimal},
	182: {"Direct Tunnel Flags", 1, ie.Hex},
	183: {"Correlation-ID", 1, ie.Decimal},
	184: {"Bearer Control Mode", 1, ie.Decimal},
	185: {"MBMS Flow Identifier", 0, nil},
	186: {"MBMS IP Multicast Distribution", 0, nil},
	187: {"MBMS Distribution Acknowledgement", 0, nil},
	188: {"Reliable Inter RAT Handover Info", 0, nil},
	189: {"RFSP Index", 2, ie.Decimal},
	190: {"FQDN", 0, ie.APN},
	191: {"Evolved Allocation/Retention Priority I", 1, ie.Hex},
	192: {"Evolved Allocation/Retention Priority II", 2, ie.Hex},
	193: {"Extended Common Flags", 1, ie.Hex},
	194: {"User CSG Information", 0, nil},
	195: {"CSG Information Reporting Action", 0, nil},
	196: {"CSG ID", 0, nil},
	197: {"CSG Membership Indication", 0, nil},
	198: {"AMBR", 8, bitRates},
	199: {"UE Network Capability", 0, nil},
	200: {"UE-AMBR", 0, nil},
	201: {"APN-AMBR with NSAPI", 0, nil},
	202: {"GGSN Back-Off Time", 1, ie.Hex},
	203: {"Signalling Priority Indication", 1, ie.Hex},
	204: {"Signalling Priority Indication with NSAPI", 2, ie.Hex},
	205: {"Higher Bitrates than 16 Mbps Flag", 1, ie.Decimal},
	206: {"Max MBR/APN-AMBR", 8, bitRates},
	207: {"Additional MM Context for SRVCC", 0, nil},
	208: {"Additional Flags for SRVCC", 0, nil},
	209: {"STN-SR", 0, nil},
	210: {"C-MSISDN", 0, nil},
	211: {"Extended RANAP Cause", 2, ie.Decimal},
	212: {"eNodeB ID", 0, nil},
	213: {"Selection Mode with NSAPI", 2, ie.Hex},
	214: {"ULI Timestamp", 4, ie.Decimal},
	215: {"LHN-ID with NSAPI", 0, nil},
	216: {"CN Operator Selection Entity", 1, ie.Hex},
	217: {"UE Usage Type", 0, nil},
	218: {"Extended Common Flags II", 1, ie.Hex},
	219: {"Node Identifier", 0, nil},
	220: {"CIoT Optimizations Support Indication", 1, ie.Hex},
	221: {"SCEF PDN Connection", 0, nil},
	222: {"IOV Updates Counter", 1, ie.Decimal},
	223: {"Mapped UE Usage Type", 2, ie.Decimal},
	224: {"UP Function Selection Indication Flags", 1, ie.Hex},
	249: {"Sequence Numbers of Released Packets", 0, nil},
	250: {"Sequence Numbers of Cancelled Packets", 0, nil},
	251: {"Charging Gateway Address", 4, ie.Address},
	252: {"Data Record Packet", 0, nil},
	253: {"Requests Responded", 0, nil},
	254: {"Address of Recommended Node", 4, ie.Address},
	255: {"Private Extension", 2, nil},
}
