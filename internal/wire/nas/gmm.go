package nas

import (
	"github.com/plmn/plmn/internal/wire/ie"
)

// The elements of GMM (§10.5.5). Two half-byte fields that share a byte are one element, named for the one that we use.
var (
	NetworkCapability = ie.NewDef("MS Network Capability", 1, nil)
	AttachType        = ie.NewDef("Attach Type", 1, halves(keyNumber, "Follow-on Request", "Type", attachTypes))
	AttachResult      = ie.NewDef("Attach Result", 1, halves(forceStandby, "Follow-on Proceed", "Result", attachTypes))
	UpdateType        = ie.NewDef("Update Type", 1, halves(keyNumber, "Follow-on Request", "Type", updateTypes))
	UpdateResult      = ie.NewDef("Update Result", 1, halves("Result", "", forceStandby, nil).Led("result"))
	DetachType        = ie.NewDef("Detach Type", 1, halves(forceStandby, "Power Off", "Type", nil))
	ForceStandby      = ie.NewDef(forceStandby, 1, ie.LowBits(3, 0, nil))
	DRX               = ie.NewDef("DRX Parameter", 2, nil)
	Identity          = ie.NewDef("Identity", 1, ie.Identity)
	IdentityType      = ie.NewDef("Identity Type", 1, halves(forceStandby, "", "Type", identityTypes))
	PTMSI             = ie.NewDef("P-TMSI", 5, ie.Identity)
	Signature         = ie.NewDef("P-TMSI Signature", 3, ie.Hex)
	RAI               = ie.NewDef("RAI", 6, ie.RAI)
	OldRAI            = ie.NewDef("Old RAI", 6, ie.RAI)
	RadioAccess       = ie.NewDef("MS Radio Access Capability", 1, nil)
	PeriodicTimer     = ie.NewDef("Periodic RA Update Timer", 1, timerForm)
	ReadyTimer        = ie.NewDef("READY Timer", 1, timerForm)
	RadioPriority     = ie.NewDef("Radio Priority", 1, halves("TOM8", "", "Level", nil))
	Cause             = ie.NewDef("Cause", 1, gmmCauses.Form())
	ContextStatus     = ie.NewDef("PDP Context Status", 2, nsapiSetForm)
	Ciphering         = ie.NewDef("Ciphering Algorithm", 1, halves("IMEISV Request", "", "Algorithm", nil))
	Reference         = ie.NewDef("A&C Reference Number", 1, ie.Hex)
	RAND              = ie.NewDef("RAND", 16, nil)
	KeySequence       = ie.NewDef(keyNumber, 1, ie.LowBits(3, 0, nil))
	AUTN              = ie.NewDef("AUTN", 16, nil)
	RES               = ie.NewDef("RES", 4, nil)
	RESExtension      = ie.NewDef("RES Extension", 1, nil)
	AUTS              = ie.NewDef("AUTS", 14, nil)
	IMEISV            = ie.NewDef("IMEISV", 9, ie.Identity)
)

// The messages of GMM (§9.4).
var (
	AttachRequest = declare(0x01, "Attach Request", lv(NetworkCapability), v(AttachType), v(DRX), lv(Identity),
		v(OldRAI), lv(RadioAccess), tv(0x19, Signature), tv(0x17, ReadyTimer))
	AttachAccept = declare(0x02, "Attach Accept", v(AttachResult), v(PeriodicTimer), v(RadioPriority), v(RAI),
		tv(0x19, Signature), tv(0x17, ReadyTimer), tlv(0x18, PTMSI), tv(0x25, Cause))
	AttachComplete = declare(0x03, "Attach Complete")
	AttachReject   = declare(0x04, "Attach Reject", v(Cause))
	DetachRequest  = declareBoth(0x05, "Detach Request",
		[]field{v(DetachType), tlv(0x18, PTMSI), tlv(0x19, Signature)}, []field{v(DetachType), tv(0x25, Cause)})
	DetachAccept  = declareBoth(0x06, "Detach Accept", nil, []field{v(ForceStandby)})
	UpdateRequest = declare(0x08, "Routing Area Update Request", v(UpdateType), v(OldRAI), lv(RadioAccess),
		tv(0x19, Signature), tv(0x17, ReadyTimer), tv(0x27, DRX), tlv(0x18, PTMSI), tlv(0x31, NetworkCapability),
		tlv(0x32, ContextStatus))
	UpdateAccept = declare(0x09, "Routing Area Update Accept", v(UpdateResult), v(PeriodicTimer), v(RAI),
		tv(0x19, Signature), tlv(0x18, PTMSI), tv(0x17, ReadyTimer), tv(0x25, Cause), tlv(0x32, ContextStatus))
	UpdateComplete = declare(0x0a, "Routing Area Update Complete")
	UpdateReject   = declare(0x0b, "Routing Area Update Reject", v(Cause), v(ForceStandby))
	Reallocation   = declare(0x10, "P-TMSI Reallocation Command", lv(PTMSI), v(RAI), v(ForceStandby), tv(0x19, Signature))
	Reallocated    = declare(0x11, "P-TMSI Reallocation Complete")
	AuthRequest    = declare(0x12, "Authentication and Ciphering Request", v(Ciphering), v(Reference),
		tv(0x21, RAND), tv(0x80, KeySequence), tlv(0x28, AUTN))
	AuthResponse = declare(0x13, "Authentication and Ciphering Response", v(Reference),
		tv(0x22, RES), tlv(0x23, IMEISV), tlv(0x29, RESExtension))
	AuthReject       = declare(0x14, "Authentication and Ciphering Reject")
	IdentityRequest  = declare(0x15, "Identity Request", v(IdentityType))
	IdentityResponse = declare(0x16, "Identity Response", lv(Identity))
	AuthFailure      = declare(0x1c, "Authentication and Ciphering Failure", v(Cause), tlv(0x30, AUTS))
	Status           = declare(0x20, "GMM Status", v(Cause))
	Information      = declare(0x21, "GMM Information", tv(0x46, ie.NewDef("Time Zone", 1, nil)), tv(0x47, ie.NewDef("Time", 7, nil)))
)

// Values of the half-byte fields.
const (
	GPRSAttach     = 1 // attach type and result
	CombinedAttach = 3
	NoKey          = 7 // key sequence number

	NormalUpdate   = 0
	PeriodicUpdate = 3

	GPRSDetach     = 1 // from the terminal
	IMSIDetach     = 2
	PowerOff       = 8
	Reattach       = 1 // from the network
	DoNotReattach  = 2
	RequestIMEISV  = 0x10
	LowestPriority = 4
)

var (
	attachTypes   = ie.Names{GPRSAttach: "GPRS", CombinedAttach: "Combined"}
	updateTypes   = ie.Names{0: "RA updating", 1: "Combined", 2: "Combined with IMSI attach", 3: "Periodic updating"}
	identityTypes = ie.Names{1: "IMSI", 2: "IMEI", 3: "IMEISV", 4: "TMSI"}
)

// GMMCause is a cause of §10.5.5.14. GSUP uses the same numbers.
type GMMCause uint8

// The GMM causes that we send or act on.
const (
	IMSIUnknown        GMMCause = 2
	IllegalMS          GMMCause = 3
	IllegalME          GMMCause = 6
	GPRSNotAllowed     GMMCause = 7
	NothingAllowed     GMMCause = 8
	IdentityNotDerived GMMCause = 9
	ImplicitlyDetached GMMCause = 10
	PLMNNotAllowed     GMMCause = 11
	MSCNotReachable    GMMCause = 16
	NetworkFailure     GMMCause = 17
	MACFailure         GMMCause = 20
	SynchFailure       GMMCause = 21
	Congestion         GMMCause = 22
	InvalidMandatory   GMMCause = 96
	NotImplemented     GMMCause = 97
	WrongState         GMMCause = 98
	ProtocolError      GMMCause = 111
)

var gmmCauses = ie.Names{
	2: "IMSI unknown in HLR", 3: "Illegal MS", 6: "Illegal ME", 7: "GPRS services not allowed",
	8: "GPRS services and non-GPRS services not allowed", 9: "MS identity cannot be derived by the network",
	10: "Implicitly detached", 11: "PLMN not allowed", 12: "Location Area not allowed",
	13: "Roaming not allowed in this location area", 14: "GPRS services not allowed in this PLMN",
	15: "No Suitable Cells In Location Area", 16: "MSC temporarily not reachable", 17: "Network failure",
	20: "MAC failure", 21: "Synch failure", 22: "Congestion", 95: "Semantically incorrect message",
	96: "Invalid mandatory information", 97: "Message type non-existent or not implemented",
	98: "Message type not compatible with the protocol state", 111: "Protocol error, unspecified",
}

func (c GMMCause) String() string { return gmmCauses.Of(byte(c)) }

// IE returns the cause as an element.
func (c GMMCause) IE() ie.IE { return Cause.Uint(uint32(c)) }
