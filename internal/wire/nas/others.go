package nas

import (
	"slices"

	"github.com/plmn/plmn/internal/wire/ie"
)

// No node of ours uses the messages and elements of this file. They have names for the tools.

// other is an optional element with a length, or one of half a byte if its tag says so.
func other(iei byte, name string) field {
	if f := (field{iei: iei}); f.isHalf() {
		return tv(iei, ie.NewDef(name, 1, ie.LowBits(4, 0, nil)))
	}
	return tlv(iei, ie.NewDef(name, 0, nil))
}

var (
	properties   = other(0xd0, "Device Properties")
	mbmsStatus   = other(0x35, "MBMS Context Status")
	npduNumbers  = other(0x26, "Receive N-PDU Numbers")
	t3302        = other(0x2a, "T3302")
	t3324        = other(0x6a, "T3324")
	t3346        = other(0x3a, "T3346")
	t3312        = other(0x39, "T3312 Extended")
	extendedDRX  = other(0x6e, "Extended DRX Parameters")
	dedicatedNet = other(0x65, "DCN-ID")
	mac          = other(0x43, "Message Authentication Code")
	replayed     = []field{other(0x31, "Replayed MS Network Capability"), other(0x33, "Replayed MS Radio Access Capability")}
	handoverInfo = []field{other(0x27, "Inter RAT Handover Information"), other(0x2b, "E-UTRAN Inter RAT Handover Information")}

	ofRequests = []field{
		other(0x90, "TMSI Status"), other(0x33, "PS LCS Capability"), other(0x11, "MS Classmark 2"), other(0x20, "MS Classmark 3"),
		other(0x40, "Supported Codecs"), other(0x58, "UE Network Capability"),
		tlv(0x1a, ie.NewDef("Additional Identity", 5, ie.Identity)), tlv(0x1b, ie.NewDef("Additional Old RAI", 6, ie.RAI)),
		other(0x5d, "Voice Domain Preference"), properties, other(0xe0, "P-TMSI Type"), other(0xc0, "MS Network Feature Support"),
		tlv(0x14, ie.NewDef("Old LAI", 5, ie.LAI)), other(0xf0, "Additional Update Type"), other(0x10, "TMSI Based NRI Container"),
		t3324, t3312, extendedDRX,
	}
	ofAccepts = append([]field{
		tlv(0x23, ie.NewDef("MS Identity", 1, ie.Identity)), t3302, other(0x80, "Cell Notification"), other(0x4a, "Equivalent PLMNs"),
		other(0xb0, "Network Feature Support"), other(0x34, "Emergency Number List"), other(0xa0, "Requested MS Information"),
		other(0x37, "T3319"), other(0x38, "T3323"), t3312, other(0x66, "Additional Network Feature Support"), t3324, extendedDRX,
		other(0xc0, "User Plane Integrity Indicator"), dedicatedNet, tlv(0x63, ie.NewDef("PLMN of the CN Operator", 3, ie.PLMN)),
		other(0xd0, "Non-3GPP NW Provided Policies"),
	}, replayed...)

	options     = tlv(0x27, Options)
	mbmsOptions = other(0x35, "MBMS Protocol Configuration Options")
	flowID      = other(0x34, "Packet Flow Identifier")
	offload     = other(0xc0, "WLAN Offload Indication")
	lowPriority = other(0xc0, "Device Properties")
	backOff     = []field{other(0x37, "Back-off Timer"), other(0x6b, "Re-attempt Indicator")}
	ofSessions  = []field{other(0x33, "NBIFOM Container"), other(0x7b, "Extended Protocol Configuration Options"), other(0x5c, "Extended QoS")}
	linkedTI    = ie.NewDef("Linked TI", 1, nil)
	multicast   = ie.NewDef("Multicast Address", 2, ie.PDPAddress)
)

func init() {
	extend(AttachRequest, ofRequests...)
	extend(UpdateRequest, append(ofRequests, mbmsStatus)...)
	extend(AttachAccept, ofAccepts...)
	extend(UpdateAccept, append(ofAccepts, npduNumbers, mbmsStatus)...)
	extend(AttachComplete, handoverInfo...)
	extend(UpdateComplete, append(handoverInfo, npduNumbers)...)
	extend(AttachReject, t3302, t3346)
	extend(UpdateReject, t3302, t3346)
	extend(Reallocation, dedicatedNet)
	extend(AuthRequest, append(replayed, other(0x42, "Integrity Algorithm"), mac)...)
	extend(AuthResponse, mac)
	extend(Information, other(0x43, "Full Name"), other(0x45, "Short Name"), other(0x48, "LSA Identity"), other(0x49, "Daylight Saving Time"))

	extend(ActivateRequest, other(0xa0, "Request Type"), lowPriority)
	extend(ActivateAccept, flowID, other(0xb0, "Connectivity Type"), offload)
	extend(ActivateReject, backOff...)
	extend(Invitation, options)
	extend(InvitationReject, options)
	extend(DeactivateRequest, other(0x90, "Tear Down Indicator"), options, mbmsOptions, other(0x37, "T3396"), offload)
	extend(DeactivateAccept, options, mbmsOptions)
	extend(ModifyOrder, flowID, tlv(0x36, TFT), offload)
	extend(ModifyOrderAccept, options)
	extend(ModifyRequest, options, lowPriority)
	extend(ModifyAccept, other(0x80, "New Radio Priority"), flowID, options, offload)
	extend(ModifyReject, append(backOff, options)...)
	extend(SecondaryRequest, tlv(0x36, TFT), options, lowPriority)
	extend(SecondaryReject, append(backOff, options)...)

	unserved(0x0c, "Service Request", v(ie.NewDef("Service Type", 1, ie.Hex)), lv(PTMSI), tlv(0x32, ContextStatus), mbmsStatus,
		other(0x36, "Uplink Data Status"), properties)
	unserved(0x0d, "Service Accept", tlv(0x32, ContextStatus), mbmsStatus)
	unserved(0x0e, "Service Reject", v(Cause), t3346)
	unserved(0x4e, "Activate Secondary PDP Context Accept", v(SAPI), lv(QoS), v(RadioPriority), flowID, options, offload)
	unserved(0x56, "Activate MBMS Context Request", v(ie.NewDef("MBMS NSAPI", 1, ie.Decimal)), v(SAPI),
		lv(ie.NewDef("MBMS Bearer Capabilities", 1, nil)), lv(multicast), lv(APN), mbmsOptions, lowPriority)
	unserved(0x57, "Activate MBMS Context Accept", lv(ie.NewDef("TMGI", 3, nil)), v(SAPI), mbmsOptions)
	unserved(0x58, "Activate MBMS Context Reject", append([]field{v(SessionCause), mbmsOptions}, backOff...)...)
	unserved(0x59, "Request MBMS Context Activation", v(NSAPI), lv(multicast), lv(APN), mbmsOptions)
	unserved(0x5a, "Request MBMS Context Activation Reject", v(SessionCause), mbmsOptions)
	unserved(0x5b, "Request Secondary PDP Context Activation", lv(QoS), lv(linkedTI), tlv(0x36, TFT), options, offload)
	unserved(0x5c, "Request Secondary PDP Context Activation Reject", v(SessionCause), options)
	unserved(0x5d, "Notification", lv(ie.NewDef("Notification Indicator", 1, ie.Decimal)))

	for k := range layouts {
		if k.IsSM() && k.Direction == Uplink {
			extend(k.Type, ofSessions...)
		}
	}
}

// extend adds optional elements to a message.
func extend(t Type, more ...field) {
	for _, dir := range []Direction{Uplink, Downlink} {
		l := layouts[key{t, dir}]
		l.fields = slices.Concat(l.fields, more)
		layouts[key{t, dir}] = l
	}
}

var isUnserved [256]bool

func unserved(t Type, name string, fields ...field) { isUnserved[declare(t, name, fields...)] = true }
