package bssgp

import (
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/qos"
)

var (
	table = ie.NewTable()
	kinds = ie.Kinds[Type]{}
)

// Catalogue describes the protocol to tools.
func Catalogue() (*ie.Table, ie.Kinds[Type]) { return table, kinds }

// The elements of §11.3.
var (
	_                = table.Define(0x00, "Alignment Octets", 0, ie.Payload)
	DefaultMSBucket  = table.Define(0x01, "Bmax default MS", 2, ie.Decimal)
	LeakRate         = table.Define(0x03, "Bucket Leak Rate", 2, ie.Decimal)
	BVCI             = table.Define(0x04, "BVCI", 2, ie.Decimal)
	BVCBucket        = table.Define(0x05, "BVC Bucket Size", 2, ie.Decimal)
	Cause            = table.Define(0x07, "Cause", 1, causes.Form())
	Cell             = table.Define(0x08, "Cell", 8, ie.Cell)
	DRX              = table.Define(0x0a, "DRX Parameters", 2, nil)
	FlushAction      = table.Define(0x0c, "Flush Action", 1, ie.Decimal)
	IMSI             = table.Define(0x0d, "IMSI", 3, ie.Identity)
	LLC              = table.Define(0x0e, "LLC-PDU", 0, ie.Payload)
	MSBucket         = table.Define(0x12, "MS Bucket Size", 2, ie.Decimal)
	RadioAccess      = table.Define(0x13, "MS Radio Access Capability", 0, nil)
	InError          = table.Define(0x15, "PDU In Error", 0, ie.Payload)
	Lifetime         = table.Define(0x16, "PDU Lifetime", 2, ie.Decimal)
	QoS              = table.Define(0x18, "QoS Profile", 3, nil)
	RadioCause       = table.Define(0x19, "Radio Cause", 1, ie.Decimal)
	CapabilityCause  = table.Define(0x1a, "RA-Cap-UPD-Cause", 1, capabilityCauses.Form())
	RAI              = table.Define(0x1b, "RAI", 6, ie.RAI)
	DefaultMSRate    = table.Define(0x1c, "R_default_MS", 2, ie.Decimal)
	SuspendReference = table.Define(0x1d, "Suspend Reference Number", 1, ie.Decimal)
	Tag              = table.Define(0x1e, "Tag", 1, ie.Decimal)
	TLLI             = table.Define(0x1f, "TLLI", 4, ie.Temporary)
	PTMSI            = table.Define(0x20, "P-TMSI", 4, ie.Temporary)
	Octets           = table.Define(0x25, "Number of Octets Affected", 3, ie.Decimal)
	AggregateQoS     = table.Define(0x3a, "Aggregate BSS QoS Profile", 3, qos.Form)
	application      = table.Define(0x4b, "RIM Application Identity", 1, ie.Decimal)
	sequenceNumber   = table.Define(0x4c, "RIM Sequence Number", 4, ie.Decimal)
	requestDetail    = table.Define(0x4d, "RAN-INFORMATION-REQUEST Application Container", 8, nil)
	reportDetail     = table.Define(0x4e, "RAN-INFORMATION Application Container", 9, nil)
	indications      = table.Define(0x4f, "RIM PDU Indications", 1, nil)
	Routing          = table.Define(0x54, "RIM Routing Information", 1, routingForm)
	requestContainer = table.Define(0x57, "RAN-INFORMATION-REQUEST RIM Container", 0, ie.Payload)
	reportContainer  = table.Define(0x58, "RAN-INFORMATION RIM Container", 0, ie.Payload)
	TMGI             = table.Define(0x5c, "TMGI", 3, nil)
	SessionDuration  = table.Define(0x5e, "MBMS Session Duration", 0, nil)
	ServiceAreas     = table.Define(0x5f, "MBMS Service Area Identity List", 0, nil)
	MBMSResponse     = table.Define(0x60, "MBMS Response", 1, ie.Decimal)
	MBMSAreaList     = table.Define(0x61, "MBMS Routing Area List", 0, nil)
	SessionInfo      = table.Define(0x62, "MBMS Session Information", 1, nil)
	StopCause        = table.Define(0x63, "MBMS Stop Cause", 1, ie.Decimal)
	TimeToData       = table.Define(0x71, "Time to MBMS Data Transfer", 1, ie.Decimal)
	Repetition       = table.Define(0x72, "MBMS Session Repetition Number", 1, ie.Decimal)
)

// The PDUs of §10.
var (
	DLUnitdata     = kinds.Declare(0x00, "DL-UNITDATA", Lifetime, LLC)
	ULUnitdata     = kinds.Declare(0x01, "UL-UNITDATA", Cell, LLC)
	DLMBMSUnitdata = kinds.Declare(0x04, "DL-MBMS-UNITDATA", Lifetime, TMGI, LLC)
	PagingPS       = kinds.Declare(0x06, "PAGING-PS", IMSI, QoS)
	AskCapability  = kinds.Declare(0x08, "RA-CAPABILITY-UPDATE", TLLI, Tag)
	Capability     = kinds.Declare(0x09, "RA-CAPABILITY-UPDATE-ACK", TLLI, Tag, CapabilityCause)
	RadioStatus    = kinds.Declare(0x0a, "RADIO-STATUS")
	Suspend        = kinds.Declare(0x0b, "SUSPEND", TLLI, RAI)
	SuspendAck     = kinds.Declare(0x0c, "SUSPEND-ACK", TLLI, RAI, SuspendReference)
	SuspendNack    = kinds.Declare(0x0d, "SUSPEND-NACK", TLLI, RAI)
	Resume         = kinds.Declare(0x0e, "RESUME", TLLI, RAI, SuspendReference)
	ResumeAck      = kinds.Declare(0x0f, "RESUME-ACK", TLLI, RAI)
	ResumeNack     = kinds.Declare(0x10, "RESUME-NACK", TLLI, RAI)
	Block          = kinds.Declare(0x20, "BVC-BLOCK", BVCI, Cause)
	BlockAck       = kinds.Declare(0x21, "BVC-BLOCK-ACK", BVCI)
	Reset          = kinds.Declare(0x22, "BVC-RESET", BVCI, Cause)
	ResetAck       = kinds.Declare(0x23, "BVC-RESET-ACK", BVCI)
	Unblock        = kinds.Declare(0x24, "BVC-UNBLOCK", BVCI)
	UnblockAck     = kinds.Declare(0x25, "BVC-UNBLOCK-ACK", BVCI)
	FlowControl    = kinds.Declare(0x26, "FLOW-CONTROL-BVC", Tag, BVCBucket, LeakRate, DefaultMSBucket, DefaultMSRate)
	FlowControlAck = kinds.Declare(0x27, "FLOW-CONTROL-BVC-ACK", Tag)
	MSFlow         = kinds.Declare(0x28, "FLOW-CONTROL-MS", TLLI, Tag, MSBucket, LeakRate)
	MSFlowAck      = kinds.Declare(0x29, "FLOW-CONTROL-MS-ACK", TLLI, Tag)
	FlushLL        = kinds.Declare(0x2a, "FLUSH-LL", TLLI, BVCI)
	FlushLLAck     = kinds.Declare(0x2b, "FLUSH-LL-ACK", TLLI)
	LLCDiscarded   = kinds.Declare(0x2c, "LLC-DISCARDED", TLLI)
	Status         = kinds.Declare(0x41, "STATUS", Cause)
	Information    = kinds.Declare(0x70, "RAN-INFORMATION", Routing)
	AskInformation = kinds.Declare(0x71, "RAN-INFORMATION-REQUEST", Routing)
	_              = kinds.Declare(0x72, "RAN-INFORMATION-ACK", Routing)
	_              = kinds.Declare(0x73, "RAN-INFORMATION-ERROR", Routing)
	lastRIM        = kinds.Declare(0x74, "RAN-INFORMATION-APPLICATION-ERROR", Routing)
	SessionStart   = kinds.Declare(0x80, "MBMS-SESSION-START-REQUEST", TMGI, ServiceAreas)
	SessionStarted = kinds.Declare(0x81, "MBMS-SESSION-START-RESPONSE", TMGI, MBMSResponse)
	SessionStop    = kinds.Declare(0x82, "MBMS-SESSION-STOP-REQUEST", TMGI)
	SessionStopped = kinds.Declare(0x83, "MBMS-SESSION-STOP-RESPONSE", TMGI, MBMSResponse)
)

// The values of [CapabilityCause].
const (
	CapabilityPresent = iota
	UnknownTLLI
	NoCapability
)

var capabilityCauses = ie.Names{CapabilityPresent: "OK", UnknownTLLI: "TLLI unknown in SGSN", NoCapability: "No RA capabilities available"}

// The radio causes of §11.3.29 after which a terminal must be paged.
const (
	ContactLost = 0
	PoorQuality = 1
)

// The causes of §11.3.8 that we send.
const (
	CauseOverload           = 0x00
	CauseUnknownMS          = 0x04
	CauseUnknownBVCI        = 0x05
	CauseIntervention       = 0x08
	CauseBlocked            = 0x09
	CauseInvalidIE          = 0x21
	CauseMissingIE          = 0x22
	CauseMissingConditional = 0x23
	CauseProtocolError      = 0x27
	CauseUnknownDestination = 0x2a
)

var causes = ie.Names{
	0x00: "Processor overload", 0x01: "Equipment failure", 0x02: "Transit network service failure",
	0x03: "Transmission capacity modified", 0x04: "Unknown MS", 0x05: "BVCI unknown",
	0x06: "Cell traffic congestion", 0x07: "SGSN congestion", 0x08: "O&M intervention",
	0x09: "BVCI blocked", 0x20: "Semantically incorrect PDU", 0x21: "Invalid mandatory information",
	0x22: "Missing mandatory IE", 0x23: "Missing conditional IE", 0x27: "Protocol error",
	0x0a: "PFC create failure", 0x0b: "PFC preempted", 0x0c: "ABQP no more supported",
	0x24: "Unexpected conditional IE", 0x25: "Conditional IE error", 0x26: "PDU not compatible with the protocol state",
	0x28: "PDU not compatible with the feature set", 0x29: "Requested information not available",
	0x2a: "Unknown destination address", 0x2b: "Unknown RIM application identity", 0x2c: "Invalid container unit information",
}
