package nas

import (
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

func def(name string, size int, show func([]byte) string) *ie.Def {
	return &ie.Def{Name: name, Size: size, Show: show}
}

// The elements of GMM (§10.5.5). Two half-byte fields that share a byte are one element, named for the one that we use.
var (
	NetworkCapability = def("MS Network Capability", 1, nil)
	AttachType        = def("Attach Type", 1, nil) // below the key sequence number
	AttachResult      = def("Attach Result", 1, nil)
	UpdateType        = def("Update Type", 1, func(b []byte) string { return updateTypes.Of(b[0] & 7) })
	UpdateResult      = def("Update Result", 1, nil)
	DetachType        = def("Detach Type", 1, nil)
	ForceStandby      = def("Force to Standby", 1, nil)
	DRX               = def("DRX Parameter", 2, nil)
	Identity          = def("Identity", 1, ie.Decoded(gsm.DecodeIdentity))
	IdentityType      = def("Identity Type", 1, func(b []byte) string { return identityTypes.Of(b[0] & 7) })
	PTMSI             = def("P-TMSI", 5, ie.Decoded(gsm.DecodeIdentity))
	Signature         = def("P-TMSI Signature", 3, ie.Hex)
	RAI               = def("RAI", 6, ie.RAI)
	OldRAI            = def("Old RAI", 6, ie.RAI)
	RadioAccess       = def("MS Radio Access Capability", 1, nil)
	PeriodicTimer     = def("Periodic RA Update Timer", 1, showTimer)
	ReadyTimer        = def("READY Timer", 1, showTimer)
	RadioPriority     = def("Radio Priority", 1, nil)
	Cause             = def("Cause", 1, gmmCauses.Show)
	ContextStatus     = def("PDP Context Status", 2, nil)
	Ciphering         = def("Ciphering Algorithm", 1, nil) // below the IMEISV request
	Reference         = def("A&C Reference Number", 1, nil)
	RAND              = def("RAND", 16, nil)
	KeySequence       = def("Key Sequence Number", 1, nil)
	AUTN              = def("AUTN", 16, nil)
	RES               = def("RES", 4, nil)
	RESExtension      = def("RES Extension", 1, nil)
	AUTS              = def("AUTS", 14, nil)
	IMEISV            = def("IMEISV", 9, ie.Decoded(gsm.DecodeIdentity))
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
	Information      = declare(0x21, "GMM Information", tv(0x46, def("Time Zone", 1, nil)), tv(0x47, def("Time", 7, nil)))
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

// The units of a GPRS Timer (§10.5.7.3), by their code.
var timerUnits = [...]time.Duration{2 * time.Second, time.Minute, 6 * time.Minute}

const timerOff, timerMax = 7, 31

// EncodeTimer returns the shortest GPRS Timer that is not shorter than d, up to 186 minutes.
func EncodeTimer(d time.Duration) uint32 {
	for code, unit := range timerUnits {
		if n := (d + unit - 1) / unit; n <= timerMax {
			return uint32(code)<<5 | uint32(n)
		}
	}
	return uint32(len(timerUnits)-1)<<5 | timerMax
}

// DecodeTimer reads a GPRS Timer, which may be switched off.
func DecodeTimer(b uint32) (d time.Duration, on bool) {
	code, unit := int(b>>5), time.Minute
	if code < len(timerUnits) {
		unit = timerUnits[code]
	}
	return time.Duration(b&timerMax) * unit, code != timerOff
}

func showTimer(b []byte) string {
	if d, on := DecodeTimer(uint32(b[0])); on {
		return d.String()
	}
	return "off"
}
