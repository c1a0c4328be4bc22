package gtp

import "github.com/plmn/plmn/internal/wire/gtpie"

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

// Accepted reports whether c is one of the causes of success.
func (c Cause) Accepted() bool { return c >= 128 && c < 192 }

func (c Cause) String() string { return gtpie.Causes.Of(byte(c)) }

// IE returns the cause as an element.
func (c Cause) IE() IE { return IE{TagCause, []byte{byte(c)}} }
