package gtp

import "github.com/plmn/plmn/internal/wire/ie"

// A Cause is the outcome of a request (TS 29.060 §7.7.1).
type Cause uint8

// The causes that Gn procedures use.
const (
	ReactivationRequested   Cause = 6
	RequestAccepted         Cause = 128
	NewPDPTypePreferred     Cause = 129
	NewPDPTypeSingleAddress Cause = 130
	NonExistent             Cause = 192
	InvalidMessageFormat    Cause = 193
	IMSINotKnown            Cause = 194
	MSDetached              Cause = 195
	MSNotResponding         Cause = 196
	MSRefuses               Cause = 197
	NoResources             Cause = 199
	ServiceNotSupported     Cause = 200
	MandatoryIEIncorrect    Cause = 201
	MandatoryIEMissing      Cause = 202
	SystemFailure           Cause = 204
	SignatureMismatch       Cause = 206
	AuthenticationFailure   Cause = 208
	UserAuthFailed          Cause = 209
	AllAddressesOccupied    Cause = 211
	UnknownExtension        Cause = 214
	UnknownAPN              Cause = 219
	UnknownPDPAddress       Cause = 220
	APNNotSubscribed        Cause = 222
)

var causes = ie.Names{
	0: "Request IMSI", 1: "Request IMEI", 2: "Request IMSI and IMEI", 3: "No identity needed", 4: "MS refuses",
	5: "MS is not GPRS responding", 6: "Reactivation requested",
	128: "Request accepted", 129: "New PDP type due to network preference",
	130: "New PDP type due to single address bearer only", 192: "Non-existent", 193: "Invalid message format",
	194: "IMSI not known", 195: "MS is GPRS detached", 196: "MS is not GPRS responding", 197: "MS refuses",
	198: "Version not supported", 199: "No resources available", 200: "Service not supported",
	201: "Mandatory IE incorrect", 202: "Mandatory IE missing", 203: "Optional IE incorrect", 204: "System failure",
	205: "Roaming restriction", 206: "P-TMSI signature mismatch", 207: "GPRS connection suspended",
	208: "Authentication failure", 209: "User authentication failed", 210: "Context not found",
	211: "All dynamic PDP addresses are occupied", 212: "No memory is available", 213: "Relocation failure",
	214: "Unknown mandatory extension header", 219: "Missing or unknown APN", 220: "Unknown PDP address or PDP type",
	221: "PDP context without TFT already activated", 222: "APN access denied - no subscription",
}

// Accepted reports whether c is one of the causes of success.
func (c Cause) Accepted() bool { return c >= 128 && c < 192 }

func (c Cause) String() string { return causes.Of(byte(c)) }

// IE returns the cause as an element.
func (c Cause) IE() IE { return IE{TagCause, []byte{byte(c)}} }
