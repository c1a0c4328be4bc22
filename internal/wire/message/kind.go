// Package message is any message of GTP, NS, BSSGP, LLC, GMM, SM or GSUP as a list of named fields.
// Traces, scripted peers, replay's comparison and the anonymiser all use it. The nodes do not.
package message

import (
	"slices"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/gtpie"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
)

// A Protocol is a family of messages. Its value is also how a message without a name is written, as in "GTP 200".
type Protocol string

// The protocols.
const (
	GTP   Protocol = "GTP"
	NS    Protocol = "NS"
	BSSGP Protocol = "BSSGP"
	LLC   Protocol = "LLC"
	SNDCP Protocol = "SNDCP"
	NAS   Protocol = "NAS" // GMM and SM
	GSUP  Protocol = "GSUP"
	GTPv2 Protocol = "GTPv2" // only traces have it
)

// A Kind is a type of message. The zero value is none.
type Kind struct {
	Protocol  Protocol
	Code      uint8
	Direction nas.Direction // of NAS only
}

// GPDU and Unitdata carry a user's packet, on Gn and on Gb.
var (
	GPDU     = KindOfGTP(gtp.GPDU)
	Unitdata = Kind{Protocol: SNDCP}
)

// KindOfGTP returns the kind of a GTP message.
func KindOfGTP(t gtp.Type) Kind { return Kind{Protocol: GTP, Code: uint8(t)} }

// KindOfNAS returns the kind of a GMM or SM message.
func KindOfNAS(t nas.Type, dir nas.Direction) Kind { return Kind{NAS, uint8(t), dir} }

// IsData reports whether k carries a user's packet.
func (k Kind) IsData() bool { return k == GPDU || k == Unitdata }

var (
	nsTable, nsKinds       = ns.Catalogue()
	bssgpTable, bssgpKinds = bssgp.Catalogue()
	gsupTable, gsupKinds   = gsup.Catalogue()
)

// name is empty for a kind that has only a number.
func (k Kind) name() string {
	name := ""
	switch k.Protocol {
	case GTP:
		name = gtp.Type(k.Code).String()
	case GTPv2:
		name = gtpv2.Type(k.Code).String()
	case NS:
		name = nsKinds[ns.Type(k.Code)].Name
	case BSSGP:
		name = bssgpKinds[bssgp.Type(k.Code)].Name
	case GSUP:
		name = gsupKinds[gsup.Type(k.Code)].Name
	case NAS:
		name = nas.Type(k.Code).String()
	case LLC:
		name = "LLC " + llc.Kind(k.Code).String()
	case SNDCP:
		name = map[Kind]string{Unitdata: "SN-UNITDATA"}[k]
	}
	if strings.HasPrefix(name, "message ") || strings.HasPrefix(name, "LLC U frame") {
		return ""
	}
	return name
}

func (k Kind) String() string {
	if name := k.name(); name != "" {
		return name
	}
	return string(k.Protocol) + " " + strconv.Itoa(int(k.Code))
}

// Find returns the kind with a name among those of some protocols. dir is the way that a GMM or SM message travels.
func Find(name string, dir nas.Direction, among ...Protocol) (Kind, error) {
	key := ie.KeyOf(name)
	var found []Kind
	var names []string
	for _, protocol := range among {
		for code := range 256 {
			k := Kind{Protocol: protocol, Code: uint8(code), Direction: dir && protocol == NAS}
			own := k.name()
			if own != "" {
				names = append(names, own)
			}
			if own != "" && ie.KeyOf(own) == key || key == ie.KeyOf(string(protocol)+" "+strconv.Itoa(code)) {
				found = append(found, k)
			}
		}
	}
	if len(found) == 0 {
		return Kind{}, ie.UnknownError{What: "message", Word: name, Choices: slices.Compact(names)}
	}
	// A modification has two messages of each name, one for each direction.
	fits := func(k Kind) bool { return nas.Type(k.Code).OnlyUplink() == (dir == nas.Uplink) }
	return found[max(slices.IndexFunc(found, fits), 0)], nil
}

// Vocabulary returns the fields that a message may have. Those of its header come first.
func (k Kind) Vocabulary() ie.Vocabulary {
	switch {
	case k == GPDU:
		return ie.Vocabulary{Defs: []*ie.Def{TEID, Sequence, Extension, Port, Packet}}
	case k == Unitdata:
		return ie.Vocabulary{Defs: []*ie.Def{TLLI, SAPI, NSAPI, Packet}}
	case k.Protocol == GTP:
		return gtpie.Table.Vocabulary(TEID, Sequence, Extension, Port)
	case k == Kind{Protocol: NS, Code: uint8(ns.Unitdata)}:
		return ie.Vocabulary{Defs: []*ie.Def{BVC, SDU}}
	case k.Protocol == NS:
		return nsTable.Vocabulary(ns.EndFlag, ns.Transaction)
	case k.Protocol == BSSGP:
		return bssgpTable.Vocabulary(BVC, CurrentTLLI, Profile)
	case k.Protocol == GSUP:
		return gsupTable.Vocabulary(Genuine, SQN)
	case k.Protocol == LLC:
		return ie.Vocabulary{Defs: []*ie.Def{TLLI, SAPI, Information}}
	}
	v, _ := nas.Describe(nas.Type(k.Code), k.Direction)
	header := []*ie.Def{TLLI}
	if nas.Type(k.Code).IsSM() {
		header = append(header, TI, TIFlag)
	}
	v.Defs = append(header, v.Defs...)
	return v
}

// Mandatory returns the elements that a message of NS, BSSGP, GMM, SM or GSUP must have.
func (k Kind) Mandatory() []*ie.Def {
	switch k.Protocol {
	case NS:
		return nsKinds[ns.Type(k.Code)].Mandatory
	case BSSGP:
		return bssgpKinds[bssgp.Type(k.Code)].Mandatory
	case GSUP:
		return gsupKinds[gsup.Type(k.Code)].Mandatory
	case NAS:
		v, mandatory := nas.Describe(nas.Type(k.Code), k.Direction)
		return v.Defs[:mandatory]
	}
	return nil
}

// outcomes has the messages that end the procedure of each GMM and SM request.
var outcomes = map[nas.Type][]nas.Type{
	nas.AttachRequest:     {nas.AttachAccept, nas.AttachReject, nas.AuthReject},
	nas.UpdateRequest:     {nas.UpdateAccept, nas.UpdateReject, nas.AuthReject},
	nas.DetachRequest:     {nas.DetachAccept},
	nas.AuthResponse:      {nas.AttachAccept, nas.AttachReject, nas.AuthReject, nas.UpdateAccept, nas.UpdateReject},
	nas.ActivateRequest:   {nas.ActivateAccept, nas.ActivateReject},
	nas.SecondaryRequest:  {nas.SecondaryRequest + 1, nas.SecondaryReject},
	nas.ModifyRequest:     {nas.ModifyAccept, nas.ModifyReject},
	nas.DeactivateRequest: {nas.DeactivateAccept},
}

// Answers reports whether a message of kind k ends the procedure that a request has begun, for better or worse.
func (k Kind) Answers(request Kind) bool {
	if k.Protocol != request.Protocol {
		return false
	}
	switch k.Protocol {
	case GTP:
		return gtp.Type(request.Code).Answer() == gtp.Type(k.Code) || gtp.Type(k.Code) == gtp.VersionNotSupported
	case GSUP:
		return k != request && uint8(gsup.Type(k.Code).Request()) == request.Code
	case NAS:
		t := nas.Type(k.Code)
		return t == nas.Status || t == nas.SessionStatus || slices.Contains(outcomes[nas.Type(request.Code)], t)
	}
	name, asked := k.name(), request.name()
	return name == asked+"-ACK" || name == asked+"-NACK" || strings.HasSuffix(name, "STATUS")
}

// Outcomes returns the kinds that a node answers a request with, apart from complaints about the protocol.
func (k Kind) Outcomes() (kinds []Kind) {
	if k.IsData() {
		return []Kind{k}
	}
	for code := range 256 {
		other := Kind{k.Protocol, uint8(code), k.Protocol == NAS && !k.Direction}
		isComplaint := other == KindOfGTP(gtp.VersionNotSupported) || strings.HasSuffix(strings.ToUpper(other.name()), "STATUS")
		if other.name() != "" && other.Answers(k) && !isComplaint {
			kinds = append(kinds, other)
		}
	}
	return kinds
}
