package anonymise

import (
	"encoding/binary"
	"slices"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/gtpv2"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
)

// keptExtensions are the extension headers that hold only a PDCP number, a UDP port or a class of service.
var keptExtensions = []byte{0x20, 0x40, 0x82, 0x85, 0xc0}

func (a *Anonymiser) gtp(b []byte, cut bool) []byte {
	const headerSize = 8
	if cut && len(b) >= headerSize && gtp.Type(b[1]) == gtp.GPDU { // its payload is blanked anyway
		missing := headerSize + int(binary.BigEndian.Uint16(b[2:])) - len(b)
		b = slices.Concat(b, make([]byte, max(0, missing)))
	}
	var g gtp.Message
	if g.Decode(b) != nil {
		return nil
	}
	g.Extensions = slices.DeleteFunc(g.Extensions, func(e gtp.Extension) bool {
		isKept := slices.Contains(keptExtensions, e.Type) && len(e.Content) <= 6
		if !isKept {
			a.Removed.Add("dropped: an extension header of GTP")
		}
		return !isKept
	})
	elements := a.list(message.OfGTP(&g).Elements(), nil)
	g.IEs = nil
	for _, e := range elements {
		g.IEs = append(g.IEs, gtp.Tag(e.Code).Of(e.Value))
	}
	if g.Type == gtp.GPDU {
		g.Payload = a.packet(g.Payload)
	}
	return g.Append(nil)
}

func (a *Anonymiser) gtpv2(b []byte) []byte {
	var g gtpv2.Message
	if g.Decode(b) != nil {
		return nil
	}
	g.Elements = a.elementsV2(g.Elements, true)
	return g.Append(nil)
}

func (a *Anonymiser) elementsV2(list []gtpv2.Element, isOutermost bool) (own []gtpv2.Element) {
	for _, e := range list {
		if e.Def == gtpv2.Bearer && isOutermost {
			inner, _ := gtpv2.DecodeElements(nil, e.Value, 0) // what follows a fault is dropped
			e.Value = gtpv2.AppendElements(nil, a.elementsV2(inner, false))
			own = append(own, e)
			continue
		}
		for _, safe := range a.list(ie.List{e.IE}, nil) {
			own = append(own, gtpv2.Element{IE: safe, Instance: e.Instance})
		}
	}
	return own
}
