package gtp

import (
	"slices"

	"github.com/plmn/plmn/node"
)

// procedures has the names under which [node.Env.Misbehave] is asked about requests.
var procedures = map[Type]string{
	EchoRequest:             "echo",
	CreatePDPContextRequest: "create",
	UpdatePDPContextRequest: "update",
	DeletePDPContextRequest: "delete",
	PDUNotificationRequest:  "notification",
	IdentificationRequest:   "identification",
	SGSNContextRequest:      "context",
}

// misbehave reports whether a quirk has dealt with a packet. Each retransmission is a request of its own here.
func (e *Endpoint) misbehave(p node.Packet) bool {
	in := &e.in
	if in.Decode(p.Data) != nil || procedures[in.Type] == "" {
		return false
	}
	imsi := in.IMSI()
	if !imsi.IsValid() && e.handler.Owner != nil {
		imsi = e.handler.Owner(in.TEID)
	}
	q := e.env.QuirkFor(procedures[in.Type], imsi)
	in.Origin = Origin{From: p.From, sequence: in.Sequence, answer: in.Type.Answer()}
	switch {
	case q.Refuse && !e.isDuplicate(in, p.Data):
		e.Refuse(in, Cause(q.Cause))
	case q.Delay > 0:
		p.Data = slices.Clone(p.Data)
		e.env.Postpone(q.Delay, func() { e.serveControl(p) })
	}
	return q != node.Quirk{}
}
