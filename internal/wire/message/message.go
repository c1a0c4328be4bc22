package message

import (
	"cmp"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/gsup"
	"github.com/plmn/plmn/internal/wire/gtpie"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
)

// A Message is a kind with its fields: those of the headers that carry it, and then its elements.
type Message struct {
	Kind
	ie.List
}

// The fields that are no elements.
var (
	TEID     = ie.NewDef("TEID", 4, ie.Hex)
	Sequence = ie.NewDef("Sequence Number", 2, ie.Decimal)
	// LongSequence is that of GTPv2.
	LongSequence = ie.NewDef("Sequence Number", 3, ie.Decimal)
	// Extension is an extension header's type, followed by its content.
	Extension = ie.NewDef("Extension Header", 1, nil)
	// Port is the port of GTP that a message goes to or arrives at. Only peers use it.
	Port   = ie.NewDef("UDP Port", 2, ie.Decimal)
	Packet = ie.NewDef("Packet", 0, inet.Form)

	BVC         = ie.NewDef("NS BVCI", 2, ie.Decimal)
	SDU         = ie.NewDef("SDU", 0, ie.Payload)
	CurrentTLLI = ie.NewDef("Current TLLI", 4, ie.Temporary)
	Profile     = ie.NewDef("Unitdata QoS Profile", 3, nil)

	TLLI        = ie.NewDef("TLLI", 4, ie.Temporary)
	SAPI        = ie.NewDef("SAPI", 1, ie.LowBits(4, 0, nil))
	Information = ie.NewDef("Information", 0, nil)
	NSAPI       = ie.NewDef("NSAPI", 1, ie.LowBits(4, 0, nil))
	TI          = ie.NewDef("TI", 1, ie.LowBits(7, 0, nil))
	TIFlag      = ie.NewDef("TI Flag", 1, ie.LowBits(1, 0, nil))

	// Genuine says whether all of a GSUP message's vectors fit the card, and SQN is the card's sequence number. Only peers use them.
	Genuine = ie.NewDef("Genuine", 1, ie.Names{0: "no", 1: "yes"}.Form())
	SQN     = ie.NewDef("SQN", 6, ie.Decimal)
)

var headers = []*ie.Def{TEID, Sequence, Extension, Port, Packet, BVC, SDU, CurrentTLLI, Profile, TLLI, SAPI, Information, NSAPI, TI, TIFlag, Genuine, SQN}

// Elements returns the fields that are elements of the message itself.
func (m Message) Elements() ie.List {
	return slices.DeleteFunc(slices.Clone(m.List), func(e ie.IE) bool { return slices.Contains(headers, e.Def) })
}

// Clone returns a copy that aliases nothing.
func (m Message) Clone() Message { return Message{m.Kind, m.List.Clone()} }

// Element returns the definition of a GTP element.
func Element(tag gtp.Tag) *ie.Def { return &gtpie.Table[tag] }

// The functions Of… return a message whose values alias those of their argument.

// OfGTP converts a GTP message.
func OfGTP(g *gtp.Message) Message {
	l := append(make(ie.List, 0, 3+len(g.IEs)), TEID.Uint(uint32(g.TEID)))
	if g.Flags&gtp.FlagSequence != 0 {
		l = append(l, Sequence.Uint(uint32(g.Sequence)))
	}
	for _, e := range g.Extensions {
		l = append(l, Extension.Of(append([]byte{e.Type}, e.Content...)))
	}
	for _, e := range g.IEs {
		l = append(l, Element(e.Tag).Of(e.Value))
	}
	if g.Type == gtp.GPDU {
		l = append(l, Packet.Of(g.Payload))
	}
	return Message{KindOfGTP(g.Type), l}
}

// GTP undoes [OfGTP], and puts the elements in the order of their tags.
func (m Message) GTP() *gtp.Message {
	g := &gtp.Message{Payload: m.Get(Packet)}
	g.Type = gtp.Type(m.Code)
	g.TEID = gtp.TEID(m.Uint(TEID))
	g.Sequence = uint16(m.Uint(Sequence))
	if m.Has(Sequence) {
		g.Flags = gtp.FlagSequence
	}
	for _, e := range m.List {
		if e.Def == Extension && len(e.Value) > 0 {
			g.Extensions = append(g.Extensions, gtp.Extension{Type: e.Value[0], Content: e.Value[1:]})
		}
	}
	for _, e := range m.Elements() {
		g.IEs = append(g.IEs, gtp.Tag(e.Code).Of(e.Value))
	}
	slices.SortStableFunc(g.IEs, func(a, b gtp.IE) int { return cmp.Compare(a.Tag, b.Tag) })
	return g
}

// OfGTPv2 converts a message of GTPv2-C.
func OfGTPv2(g *gtpv2.Message) Message {
	header := ie.List{TEID.Uint(g.TEID), LongSequence.Uint(g.Sequence)}
	return Message{Kind{Protocol: GTPv2, Code: uint8(g.Type)}, append(header, g.List()...)}
}

// OfNS converts an NS PDU.
func OfNS(p *ns.PDU) Message {
	m := Message{Kind{Protocol: NS, Code: uint8(p.Type)}, p.List}
	if p.Type == ns.Unitdata {
		m.List = ie.List{BVC.Uint(uint32(p.BVCI)), SDU.Of(p.SDU)}
	}
	return m
}

// NS undoes [OfNS].
func (m Message) NS() *ns.PDU {
	return &ns.PDU{Type: ns.Type(m.Code), List: m.Elements(), BVCI: uint16(m.Uint(BVC)), SDU: m.Get(SDU)}
}

// OfBSSGP converts a BSSGP PDU that travels on a BVC.
func OfBSSGP(bvci uint16, p *bssgp.PDU) Message {
	l := ie.List{BVC.Uint(uint32(bvci))}
	if p.Type == bssgp.ULUnitdata || p.Type == bssgp.DLUnitdata {
		l = append(l, CurrentTLLI.Uint(uint32(p.TLLI)), Profile.Of(p.QoS[:]))
	}
	return Message{Kind{Protocol: BSSGP, Code: uint8(p.Type)}, append(l, p.List...)}
}

// BSSGP undoes [OfBSSGP].
func (m Message) BSSGP() *bssgp.PDU {
	p := &bssgp.PDU{Type: bssgp.Type(m.Code), List: m.Elements(), TLLI: gsm.TLLI(m.Uint(CurrentTLLI))}
	copy(p.QoS[:], m.Get(Profile))
	return p
}

// OfLLC converts a frame that has neither signalling nor a packet.
func OfLLC(tlli gsm.TLLI, f *llc.Frame) Message {
	return Message{Kind{Protocol: LLC, Code: uint8(f.Kind)}, ie.List{TLLI.Uint(uint32(tlli)), SAPI.Uint(uint32(f.SAPI)), Information.Of(f.Info)}}
}

// OfPacket converts a whole packet that SNDCP has carried.
func OfPacket(tlli gsm.TLLI, sapi llc.SAPI, nsapi gsm.NSAPI, packet []byte) Message {
	return Message{Unitdata, ie.List{TLLI.Uint(uint32(tlli)), SAPI.Uint(uint32(sapi)), NSAPI.Uint(uint32(nsapi)), Packet.Of(packet)}}
}

// OfNAS converts a GMM or SM message. A TLLI of 0 is left out.
func OfNAS(tlli gsm.TLLI, n *nas.Message, dir nas.Direction) Message {
	var l ie.List
	if tlli != 0 {
		l = append(l, TLLI.Uint(uint32(tlli)))
	}
	if n.Type.IsSM() {
		flag := TIFlag.Uint(0)
		if n.TI.Reply {
			flag = TIFlag.Uint(1)
		}
		l = append(l, TI.Uint(uint32(n.TI.Value)), flag)
	}
	return Message{KindOfNAS(n.Type, dir), append(l, n.List...)}
}

// NAS undoes [OfNAS], and puts the elements in the order of the standard. Unknown ones come last.
func (m Message) NAS() *nas.Message {
	n := nas.NewSM(nas.Type(m.Code), nas.TI{Value: uint8(m.Uint(TI)), Reply: m.Uint(TIFlag) != 0}, m.Elements()...)
	order := m.Vocabulary().Defs
	place := func(e ie.IE) uint { return uint(slices.Index(order, e.Def)) } // -1 becomes the highest
	slices.SortStableFunc(n.List, func(a, b ie.IE) int { return cmp.Compare(place(a), place(b)) })
	return n
}

// OfGSUP converts a GSUP message.
func OfGSUP(g *gsup.Message) Message {
	return Message{Kind{Protocol: GSUP, Code: uint8(g.Type)}, g.List}
}

// GSUP undoes [OfGSUP].
func (m Message) GSUP() *gsup.Message {
	return &gsup.Message{Type: gsup.Type(m.Code), List: m.Elements()}
}
