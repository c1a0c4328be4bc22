package anonymise

import (
	"encoding/binary"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/sndcp"
	"github.com/plmn/plmn/internal/wire/um"
)

func (a *Anonymiser) ns(b []byte) []byte {
	var p ns.PDU
	if p.Decode(b) != nil {
		return nil
	}
	if p.Type != ns.Unitdata {
		p.List = a.list(p.List, message.OfNS(&p).Mandatory())
		return p.Append(nil)
	}
	p.BVCI = binary.BigEndian.Uint16(a.number(purposeBVCI, binary.BigEndian.AppendUint16(nil, p.BVCI)))
	p.SDU = a.bssgp(p.SDU)
	if p.SDU == nil {
		return nil
	}
	return p.Append(nil)
}

func (a *Anonymiser) bssgp(b []byte) []byte {
	var p bssgp.PDU
	if p.Decode(b) != nil {
		return nil
	}
	p.TLLI = gsm.TLLI(a.temporary(uint32(p.TLLI)))
	frame := p.Get(bssgp.LLC)
	others := slices.DeleteFunc(p.List, func(e ie.IE) bool { return e.Def == bssgp.LLC || e.Key == "alignment_octets" })
	p.List = a.list(others, message.OfBSSGP(0, &p).Mandatory())
	if frame != nil {
		frame = a.llc(frame, p.Type != bssgp.ULUnitdata)
		if frame == nil {
			return nil
		}
		p.List = append(p.List, bssgp.LLC.Of(frame))
	}
	return p.Append(nil)
}

func (a *Anonymiser) um(b []byte) []byte {
	var u um.Burst
	if u.Decode(b) != nil {
		return nil
	}
	switch u.Kind {
	case um.LLC:
		u.TLLI = gsm.TLLI(a.temporary(uint32(u.TLLI)))
		u.Frame = a.llc(u.Frame, nas.Direction(!u.Uplink))
		if u.Frame == nil {
			return nil
		}
	case um.SystemInfo:
		u.Cell = gsm.DecodeCell(a.place(u.Cell.Append(nil)))
	case um.Paging:
		u.Paged = a.mobileIdentity(u.Paged)
	}
	return u.Append(nil)
}

func (a *Anonymiser) llc(b []byte, dir nas.Direction) []byte {
	var f llc.Frame
	if f.Decode(b) != nil {
		return nil
	}
	switch {
	case len(f.Info) == 0:
	case f.Ciphered:
		a.Removed.Add("blanked: a ciphered frame")
		f.Info = make([]byte, len(f.Info))
	case f.Kind == llc.XID:
		f.Info = a.xid(f.Info)
	case f.Kind == llc.UI && f.SAPI == llc.GMM:
		f.Info = a.nas(f.Info, dir)
	case f.Kind == llc.UI && f.SAPI.IsUser():
		f.Info = a.segment(f.Info)
	default: // such as a short message
		return nil
	}
	if f.Info == nil {
		return nil
	}
	return f.Append(nil)
}

// xid keeps the parameters that are numbers, and the empty ones.
func (a *Anonymiser) xid(b []byte) []byte {
	const longestNumber = 4
	parameters, err := llc.DecodeXID(b)
	if err != nil {
		return nil
	}
	return llc.AppendXID([]byte{}, slices.DeleteFunc(parameters, func(p llc.Parameter) bool {
		if len(p.Value) > longestNumber {
			a.Removed.Add("dropped: a parameter of XID")
		}
		return len(p.Value) > longestNumber
	}))
}

func (a *Anonymiser) nas(b []byte, dir nas.Direction) []byte {
	var m nas.Message
	if m.Decode(b, dir) != nil {
		return nil
	}
	m.List = a.list(m.List, message.KindOfNAS(m.Type, dir).Mandatory())
	return m.Append(nil, dir)
}

// segment relies on the first segment of a packet having all its headers. The others are blank.
func (a *Anonymiser) segment(b []byte) []byte {
	var s sndcp.Segment
	if s.Decode(b) != nil {
		return nil
	}
	if s.First && s.Compression == 0 {
		s.Data = a.packet(s.Data)
	} else {
		s.Data = make([]byte, len(s.Data))
	}
	return s.Append(nil)
}
