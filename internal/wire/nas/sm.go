package nas

import (
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/internal/wire/qos"
)

// The elements of SM (§10.5.6).
var (
	NSAPI        = ie.NewDef("NSAPI", 1, ie.LowBits(4, 0, nil))
	SAPI         = ie.NewDef("LLC SAPI", 1, ie.LowBits(4, 0, nil))
	QoS          = ie.NewDef("QoS", 3, qos.Form)
	TFT          = ie.NewDef("Traffic Flow Template", 1, nil)
	Address      = ie.NewDef("PDP Address", 2, ie.PDPAddress)
	APN          = ie.NewDef("APN", 1, ie.APN)
	Options      = ie.NewDef("Protocol Configuration Options", 1, pco.Form)
	SessionCause = ie.NewDef("Cause", 1, smCauses.Form())
)

// The messages of SM (§9.5).
var (
	ActivateRequest = declare(0x41, "Activate PDP Context Request", v(NSAPI), v(SAPI), lv(QoS), lv(Address),
		tlv(0x28, APN), tlv(0x27, Options))
	ActivateAccept = declare(0x42, "Activate PDP Context Accept", v(SAPI), lv(QoS), v(RadioPriority),
		tlv(0x2b, Address), tlv(0x27, Options), tlv(0x39, SessionCause))
	ActivateReject    = declare(0x43, "Activate PDP Context Reject", v(SessionCause), tlv(0x27, Options))
	Invitation        = declare(0x44, "Request PDP Context Activation", lv(Address), tlv(0x28, APN))
	InvitationReject  = declare(0x45, "Request PDP Context Activation Reject", v(SessionCause))
	DeactivateRequest = declare(0x46, "Deactivate PDP Context Request", v(SessionCause))
	DeactivateAccept  = declare(0x47, "Deactivate PDP Context Accept")
	// A modification has one pair of messages when the network begins it, and another when the terminal does.
	ModifyOrder       = declare(0x48, "Modify PDP Context Request", v(RadioPriority), v(SAPI), lv(QoS), tlv(0x2b, Address), tlv(0x27, Options))
	ModifyOrderAccept = declare(0x49, "Modify PDP Context Accept")
	ModifyRequest     = declare(0x4a, "Modify PDP Context Request", tv(0x32, SAPI), tlv(0x30, QoS), tlv(0x31, TFT))
	ModifyAccept      = declare(0x4b, "Modify PDP Context Accept", tlv(0x30, QoS), tv(0x32, SAPI))
	ModifyReject      = declare(0x4c, "Modify PDP Context Reject", v(SessionCause))
	SecondaryRequest  = declare(0x4d, "Activate Secondary PDP Context Request", v(NSAPI), v(SAPI), lv(QoS),
		lv(linkedTI))
	SecondaryReject = declare(0x4f, "Activate Secondary PDP Context Reject", v(SessionCause))
	SessionStatus   = declare(0x55, "SM Status", v(SessionCause))
)

// SMCause is a cause of §10.5.6.6.
type SMCause uint8

// The SM causes that we send or act on.
const (
	LLCFailure            SMCause = 25
	InsufficientResources SMCause = 26
	UnknownAPN            SMCause = 27
	UnknownAddress        SMCause = 28
	UserAuthFailed        SMCause = 29
	RejectedByGGSN        SMCause = 30
	RejectedUnspecified   SMCause = 31
	OptionNotSupported    SMCause = 32
	NotSubscribed         SMCause = 33
	RegularDeactivation   SMCause = 36
	QoSNotAccepted        SMCause = 37
	SessionNetworkFailure SMCause = 38
	ReactivationRequested SMCause = 39
	OnlyIPv4              SMCause = 50
	OnlyIPv6              SMCause = 51
	SingleAddressOnly     SMCause = 52
	InvalidTI             SMCause = 81
	SessionInvalid        SMCause = 96
	SessionNotImplemented SMCause = 97
)

var smCauses = ie.Names{
	8: "Operator Determined Barring", 25: "LLC or SNDCP failure", 26: "Insufficient resources",
	27: "Missing or unknown APN", 28: "Unknown PDP address or PDP type", 29: "User authentication failed",
	30: "Activation rejected by GGSN", 31: "Activation rejected, unspecified", 32: "Service option not supported",
	33: "Requested service option not subscribed", 34: "Service option temporarily out of order",
	35: "NSAPI already used", 36: "Regular deactivation", 37: "QoS not accepted", 38: "Network failure",
	39: "Reactivation requested", 43: "Unknown PDP context", 50: "PDP type IPv4 only allowed",
	51: "PDP type IPv6 only allowed", 52: "Single address bearers only allowed",
	81: "Invalid transaction identifier value", 96: "Invalid mandatory information",
	97: "Message type non-existent or not implemented", 98: "Message type not compatible with the protocol state",
	111: "Protocol error, unspecified",
}

func (c SMCause) String() string { return smCauses.Of(byte(c)) }

// IE returns the cause as an element.
func (c SMCause) IE() ie.IE { return SessionCause.Uint(uint32(c)) }

// An NSAPISet says which contexts are active (§10.5.7.1).
type NSAPISet uint16

// With returns the set with n added.
func (s NSAPISet) With(n gsm.NSAPI) NSAPISet { return s | 1<<(n^8) } // NSAPIs 0 to 7 fill the first byte

// Has reports whether n is in the set.
func (s NSAPISet) Has(n gsm.NSAPI) bool { return s.With(n) == s }
