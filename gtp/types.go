package gtp

import "fmt"

// Type is the type of a message.
type Type uint8

// The message types of TS 29.060 §7.1.
const (
	EchoRequest                   Type = 1
	EchoResponse                  Type = 2
	VersionNotSupported           Type = 3
	CreatePDPContextRequest       Type = 16
	CreatePDPContextResponse      Type = 17
	UpdatePDPContextRequest       Type = 18
	UpdatePDPContextResponse      Type = 19
	DeletePDPContextRequest       Type = 20
	DeletePDPContextResponse      Type = 21
	ErrorIndication               Type = 26
	PDUNotificationRequest        Type = 27
	PDUNotificationResponse       Type = 28
	PDUNotificationRejectRequest  Type = 29
	PDUNotificationRejectResponse Type = 30
	SupportedExtensionHeaders     Type = 31
	SendRouteingInfoRequest       Type = 32
	SendRouteingInfoResponse      Type = 33
	FailureReportRequest          Type = 34
	FailureReportResponse         Type = 35
	NoteMSPresentRequest          Type = 36
	NoteMSPresentResponse         Type = 37
	IdentificationRequest         Type = 48
	IdentificationResponse        Type = 49
	SGSNContextRequest            Type = 50
	SGSNContextResponse           Type = 51
	SGSNContextAcknowledge        Type = 52
	RANInformationRelay           Type = 70
	MBMSSessionStartRequest       Type = 116
	MBMSSessionStartResponse      Type = 117
	MBMSSessionStopRequest        Type = 118
	MBMSSessionStopResponse       Type = 119
	EndMarker                     Type = 254
	GPDU                          Type = 255
)

// A declaration is all that the codec knows of a message. Any other element is optional.
type declaration struct {
	name       string
	answered   bool // by the type that follows it
	mandatory  []Tag
	ifAccepted []Tag
}

func request(name string, mandatory ...Tag) declaration {
	return declaration{name: name, answered: true, mandatory: mandatory}
}

func response(name string, ifAccepted ...Tag) declaration {
	return declaration{name: name, mandatory: []Tag{TagCause}, ifAccepted: ifAccepted}
}

var messages = [256]declaration{
	EchoRequest:         request("Echo Request"),
	EchoResponse:        {name: "Echo Response"},
	VersionNotSupported: {name: "Version Not Supported"},

	CreatePDPContextRequest: request("Create PDP Context Request", TagTEIDData, TagNSAPI, TagGSNAddress, TagGSNAddress, TagQoS),
	CreatePDPContextResponse: response("Create PDP Context Response", TagTEIDData, TagTEIDControl,
		TagGSNAddress, TagGSNAddress),
	UpdatePDPContextRequest:  request("Update PDP Context Request", TagNSAPI),
	UpdatePDPContextResponse: response("Update PDP Context Response"),
	DeletePDPContextRequest:  request("Delete PDP Context Request", TagNSAPI),
	DeletePDPContextResponse: response("Delete PDP Context Response"),

	PDUNotificationRequest: request("PDU Notification Request", TagIMSI, TagTEIDControl, TagEndUserAddress, TagAPN,
		TagGSNAddress),
	PDUNotificationResponse: response("PDU Notification Response"),
	PDUNotificationRejectRequest: request("PDU Notification Reject Request", TagCause, TagTEIDControl,
		TagEndUserAddress, TagAPN),
	PDUNotificationRejectResponse: response("PDU Notification Reject Response"),

	SendRouteingInfoRequest:  request("Send Routeing Information for GPRS Request", TagIMSI),
	SendRouteingInfoResponse: response("Send Routeing Information for GPRS Response"),
	FailureReportRequest:     request("Failure Report Request", TagIMSI),
	FailureReportResponse:    response("Failure Report Response"),
	NoteMSPresentRequest:     request("Note MS GPRS Present Request", TagIMSI, TagGSNAddress),
	NoteMSPresentResponse:    response("Note MS GPRS Present Response"),

	IdentificationRequest:  request("Identification Request", TagRAI, TagPTMSI),
	IdentificationResponse: response("Identification Response", TagIMSI),
	SGSNContextRequest:     request("SGSN Context Request", TagRAI, TagTEIDControl, TagGSNAddress),
	SGSNContextResponse: {name: "SGSN Context Response", answered: true, mandatory: []Tag{TagCause},
		ifAccepted: []Tag{TagIMSI, TagTEIDControl, TagMMContext}},
	SGSNContextAcknowledge: response("SGSN Context Acknowledge"),

	MBMSSessionStartRequest:  request("MBMS Session Start Request", TagTEIDControl, TagTMGI, TagMBMSServiceArea),
	MBMSSessionStartResponse: response("MBMS Session Start Response", TagTEIDData, TagTEIDControl, TagGSNAddress, TagGSNAddress),
	MBMSSessionStopRequest:   request("MBMS Session Stop Request"),
	MBMSSessionStopResponse:  response("MBMS Session Stop Response"),

	RANInformationRelay:       {name: "RAN Information Relay", mandatory: []Tag{TagRANContainer}},
	ErrorIndication:           {name: "Error Indication", mandatory: []Tag{TagTEIDData}},
	SupportedExtensionHeaders: {name: "Supported Extension Headers Notification"},
	EndMarker:                 {name: "End Marker"},
	GPDU:                      {name: "G-PDU"},

	// No node of ours uses these.
	4:   request("Node Alive Request"),
	5:   {name: "Node Alive Response"},
	6:   request("Redirection Request"),
	7:   response("Redirection Response"),
	22:  request("Initiate PDP Context Activation Request"),
	23:  response("Initiate PDP Context Activation Response"),
	24:  request("Delete AA PDP Context Request"),
	25:  response("Delete AA PDP Context Response"),
	53:  request("Forward Relocation Request"),
	54:  response("Forward Relocation Response"),
	55:  {name: "Forward Relocation Complete"},
	56:  request("Relocation Cancel Request"),
	57:  response("Relocation Cancel Response"),
	58:  {name: "Forward SRNS Context"},
	59:  {name: "Forward Relocation Complete Acknowledge"},
	60:  {name: "Forward SRNS Context Acknowledge"},
	61:  request("UE Registration Query Request"),
	62:  response("UE Registration Query Response"),
	96:  request("MBMS Notification Request"),
	97:  response("MBMS Notification Response"),
	98:  request("MBMS Notification Reject Request"),
	99:  response("MBMS Notification Reject Response"),
	100: request("Create MBMS Context Request"),
	101: response("Create MBMS Context Response"),
	102: request("Update MBMS Context Request"),
	103: response("Update MBMS Context Response"),
	104: request("Delete MBMS Context Request"),
	105: response("Delete MBMS Context Response"),
	112: request("MBMS Registration Request"),
	113: response("MBMS Registration Response"),
	114: request("MBMS De-Registration Request"),
	115: response("MBMS De-Registration Response"),
	120: request("MBMS Session Update Request"),
	121: response("MBMS Session Update Response"),
	128: request("MS Info Change Notification Request"),
	129: response("MS Info Change Notification Response"),
	240: request("Data Record Transfer Request"),
	241: response("Data Record Transfer Response"),
}

// Answer returns the type that answers t, or 0 if none does.
func (t Type) Answer() Type {
	if messages[t].answered {
		return t + 1
	}
	return 0
}

// IsAnswer reports whether t answers another type.
func (t Type) IsAnswer() bool { return messages[t-1].answered }

func (t Type) String() string {
	if name := messages[t].name; name != "" {
		return name
	}
	return fmt.Sprintf("message type %d", uint8(t))
}
