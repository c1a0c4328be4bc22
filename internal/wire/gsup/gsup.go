// Package gsup is Osmocom's Generic Subscriber Update Protocol between an SGSN and an HLR,
// with the IPA multiplex that carries it over TCP.
package gsup

import (
	"errors"
	"fmt"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/qos"
)

// Port is the TCP port of an HLR.
const Port = 4222

// Type is the type of a message. Its low two bits tell a request, its error and its result apart.
type Type uint8

var (
	table = ie.NewTable()
	kinds = ie.Kinds[Type]{}
)

// The elements.
var (
	IMSI         = table.Define(0x01, "IMSI", 1, ie.IMSI)
	Cause        = table.Define(0x02, "Cause", 1, nas.Cause.Form)
	Tuple        = table.Define(0x03, "Auth Tuple", 0, secret(table.Nested(ie.OneByte, RAND, sres, kc, ik, ck, autn, res)))
	InfoComplete = table.Define(0x04, "PDP Info Complete", 0, nil)
	PDPInfo      = table.Define(0x05, "PDP Info", 0, table.Nested(ie.OneByte, ContextID, pdpType, APN, QoS))
	CancelType   = table.Define(0x06, "Cancellation Type", 1, ie.Names{CancelUpdate: "Update", CancelWithdraw: "Withdraw"}.Form())
	MSISDN       = table.Define(0x08, "MSISDN", 1, ie.CountedNumber)
	_            = table.Define(0x07, "Freeze P-TMSI", 0, nil)
	HLRNumber    = table.Define(0x09, "HLR Number", 0, nil)
	Class        = table.Define(0x0a, "Message Class", 1, ie.Decimal)
	ContextID    = table.Define(0x10, "PDP Context ID", 1, ie.Decimal)
	pdpType      = table.Define(0x11, "PDP Type", 2, ie.EndUserAddress)
	APN          = table.Define(0x12, "APN", 1, ie.APN)
	QoS          = table.Define(0x13, "PDP QoS", 3, qos.ProfileForm)
	_            = table.Define(0x14, "Charging Characteristics", 2, ie.Hex)
	RAND         = table.Define(0x20, "RAND", 16, nil)
	sres         = table.Define(0x21, "SRES", 4, nil)
	kc           = table.Define(0x22, "Kc", 8, ie.Secret)
	ik           = table.Define(0x23, "IK", 16, ie.Secret)
	ck           = table.Define(0x24, "CK", 16, ie.Secret)
	autn         = table.Define(0x25, "AUTN", 16, nil)
	AUTS         = table.Define(0x26, "AUTS", 14, nil)
	res          = table.Define(0x27, "RES", 4, nil)
	Domain       = table.Define(0x28, "CN Domain", 1, ie.Names{DomainPS: "PS", DomainCS: "CS"}.Form())
	_            = table.Define(0x29, "Supported RAT Types", 0, nil)
	_            = table.Define(0x2a, "Current RAT Type", 1, ie.Decimal)
	SessionID    = table.Define(0x30, "Session ID", 4, ie.Hex)
	SessionState = table.Define(0x31, "Session State", 1, ie.Names{1: "BEGIN", 2: "CONTINUE", sessionEnd: "END"}.Form())
	SMSReference = table.Define(0x40, "SM-RP-MR", 1, ie.Decimal)
	IMEI         = table.Define(0x50, "IMEI", 2, ie.CountedIMEI)
	IMEIResult   = table.Define(0x51, "IMEI Check Result", 1, ie.Names{0: "ACK", 1: "NACK"}.Form())
	VectorCount  = table.Define(0x52, "Number of Vectors", 1, ie.Decimal)
	// A proxy adds the name of the node that a request comes from, and passes the answer on by it.
	SourceName      = table.Define(0x60, "Source Name", 1, ie.Words)
	DestinationName = table.Define(0x61, "Destination Name", 1, ie.Words)
)

func secret(f *ie.Form) *ie.Form {
	f.Private = true
	return f
}

// Catalogue describes the protocol to tools.
func Catalogue() (*ie.Table, ie.Kinds[Type]) { return table, kinds }

// Values of CancelType and Domain.
const (
	CancelUpdate   = 0
	CancelWithdraw = 1
	DomainPS       = 1
	DomainCS       = 2
)

const sessionEnd = 3

// The requests. See [Type.Result] and [Type.Failure] for their answers.
var (
	UpdateLocation    = procedure(0x04, "UpdateLocation")
	SendAuthInfo      = procedure(0x08, "SendAuthInfo")
	AuthFailureReport = kinds.Declare(0x0b, "AuthFail Report", IMSI)
	PurgeMS           = procedure(0x0c, "PurgeMS")
	InsertData        = procedure(0x10, "InsertSubscriberData")
	DeleteData        = procedure(0x14, "DeleteSubscriberData")
	CancelLocation    = procedure(0x1c, "LocationCancel")
	CheckIMEI         = procedure(0x30, "CheckIMEI")
)

func procedure(request Type, name string) Type {
	kinds.Declare(request.Failure(), name+" Error", IMSI)
	kinds.Declare(request.Result(), name+" Result", IMSI)
	return kinds.Declare(request, name+" Request", IMSI)
}

// Request returns the request that t is or answers.
func (t Type) Request() Type { return t &^ 3 }

// Failure returns the error message of t's procedure.
func (t Type) Failure() Type { return t.Request() | 1 }

// Result returns the result message of t's procedure.
func (t Type) Result() Type { return t.Request() | 2 }

func (t Type) String() string { return kinds.Name(t) }

// A Message is one GSUP message.
type Message struct {
	Type Type
	ie.List
}

// New returns a message about a subscriber.
func New(t Type, imsi gsm.IMSI, ies ...ie.IE) *Message {
	return &Message{t, append(ie.List{IMSI.Of(imsi.Append(nil))}, ies...)}
}

// Refusal returns the error message that answers a request.
func Refusal(request Type, imsi gsm.IMSI, cause nas.GMMCause) *Message {
	return New(request.Failure(), imsi, Cause.Uint(uint32(cause)))
}

// Refuse returns the error message that answers m, with the elements by which its sender finds the request again.
func (m *Message) Refuse(cause nas.GMMCause) *Message {
	answer := ie.List{IMSI.Of(m.Get(IMSI)), Cause.Uint(uint32(cause)), Class.Of(m.Get(Class))}
	if m.Has(SessionID) {
		answer = append(answer, SessionID.Of(m.Get(SessionID)), SessionState.Uint(sessionEnd))
	}
	return &Message{m.Type.Failure(), append(answer, SMSReference.Of(m.Get(SMSReference)))}
}

// Decode reads b into m, which then aliases it.
func (m *Message) Decode(b []byte) (err error) {
	if len(b) == 0 {
		return errors.New("gsup: empty message")
	}
	m.Type = Type(b[0])
	m.List, err = table.Decode(m.List[:0], ie.OneByte, b, 1)
	if err == nil {
		err = m.Require(kinds[m.Type].Mandatory)
	}
	if err != nil {
		return fmt.Errorf("gsup: %v: %w", m.Type, err)
	}
	return nil
}

// Append appends the message.
func (m *Message) Append(b []byte) []byte { return m.List.Append(append(b, byte(m.Type)), ie.OneByte) }

// IMSI returns the subscriber, or the zero IMSI if the element is bad.
func (m *Message) IMSI() gsm.IMSI {
	imsi, _ := gsm.DecodeIMSI(m.Get(IMSI))
	return imsi
}

// Nested returns the contents of each element of one kind that is itself a list, passing over bad ones.
func (m *Message) Nested(d *ie.Def) (lists []ie.List) {
	for _, e := range m.List {
		if e.Def != d {
			continue
		}
		if l, err := table.Decode(nil, ie.OneByte, e.Value, 0); err == nil {
			lists = append(lists, l)
		}
	}
	return lists
}

// Nest returns an element whose value is a list.
func Nest(d *ie.Def, ies ...ie.IE) ie.IE { return d.Of(ie.List(ies).Append(nil, ie.OneByte)) }
