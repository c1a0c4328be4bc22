package nas

import "github.com/plmn/plmn/internal/wire/ie"

// A field is an element's place in one message, in a format of TS 24.007 §11.2.1.1.
type field struct {
	def    *ie.Def
	iei    byte // 0 for a mandatory field, which has no tag
	length bool
}

func v(d *ie.Def) field             { return field{d, 0, false} }
func lv(d *ie.Def) field            { return field{d, 0, true} }
func tv(iei byte, d *ie.Def) field  { return field{d, iei, false} }
func tlv(iei byte, d *ie.Def) field { return field{d, iei, true} }

// A tag with its top bit set shares one byte with its value. We keep that whole byte as the value.
func (f field) isHalf() bool { return f.iei&0x80 != 0 }

// mustBeUnderstood reports whether the field is unknown, and its tag says "comprehension required" (TS 24.007 §11.2.5).
func (f field) mustBeUnderstood() bool { return f.def == &unknown[f.iei] && f.iei < 0x10 }

// lengthSize is 2 for the elements of later releases that may be long, which have tags from 0x78 to 0x7f.
func (f field) lengthSize() int {
	switch {
	case !f.length:
		return 0
	case f.iei&0xf8 == 0x78:
		return 2
	}
	return 1
}

// read returns the value at the start of b and the size of the field. A nil value means that b is too short.
func (f field) read(b []byte) (value []byte, size int) {
	head, n := 0, f.def.Size
	switch {
	case f.isHalf():
		return b[:1], 1
	case f.iei != 0:
		head++
	}
	if f.length {
		head += f.lengthSize()
		if len(b) < head {
			return nil, head
		}
		n = int(b[head-1])
		if f.lengthSize() == 2 {
			n |= int(b[head-2]) << 8
		}
	}
	if len(b) < head+n {
		return nil, head + n
	}
	return b[head : head+n], head + n
}

func (f field) write(b, value []byte) []byte {
	if f.isHalf() && len(value) > 0 {
		return append(b, f.iei|value[0]&0xf)
	}
	if f.iei != 0 {
		b = append(b, f.iei)
	}
	if f.lengthSize() == 2 {
		b = append(b, byte(len(value)>>8))
	}
	if f.length {
		b = append(b, byte(len(value)))
	}
	return append(b, value...)
}

type layout struct {
	name      string
	fields    []field
	mandatory int // how many of the fields, from the first
}

func (l layout) optional(iei byte) field {
	for _, f := range l.fields[l.mandatory:] {
		if f.iei == iei || f.isHalf() && f.iei == iei&0xf0 {
			return f
		}
	}
	return unknownField(iei)
}

// fieldOf returns the place of an element, which need not belong to the message.
func (l layout) fieldOf(d *ie.Def) field {
	for _, f := range l.fields {
		if f.def == d {
			return f
		}
	}
	return unknownField(d.Code)
}

var unknown = ie.NewTable()

// unknownField follows the rule that lets a receiver skip what it does not know (TS 24.007 §11.2.4).
func unknownField(iei byte) field {
	if iei == 0 { // no tag at all, but padding from some phones
		return field{def: padding}
	}
	return field{&unknown[iei], iei, true}
}

var padding = ie.NewDef("padding", 1, nil)

type key struct {
	Type
	Direction
}

var layouts = map[key]layout{}

func declare(t Type, name string, fields ...field) Type {
	return declareBoth(t, name, fields, fields)
}

func declareBoth(t Type, name string, uplink, downlink []field) Type {
	for dir, fields := range map[Direction][]field{Uplink: uplink, Downlink: downlink} {
		l := layout{name: name, fields: fields}
		for l.mandatory < len(fields) && fields[l.mandatory].iei == 0 {
			l.mandatory++
		}
		layouts[key{t, dir}] = l
	}
	return t
}
