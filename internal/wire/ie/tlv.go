package ie

// A LengthForm is the way in which a protocol writes the length of an element.
type LengthForm bool

const (
	// OneByte is the length of GSUP.
	OneByte LengthForm = false
	// Extensible is the length of Gb: one byte with the top bit set, or two without (TS 48.016 §10.1.2).
	Extensible LengthForm = true
)

// Decode appends to l the tag-length-value elements of b from offset at.
func (t *Table) Decode(l List, form LengthForm, b []byte, at int) (List, error) {
	for at < len(b) {
		e, size, err := t.DecodeOne(form, b, at)
		if err != nil {
			return l, err
		}
		l = append(l, e)
		at += size
	}
	return l, nil
}

// DecodeOne returns the element at an offset of b, and its size with its tag and length.
func (t *Table) DecodeOne(form LengthForm, b []byte, at int) (IE, int, error) {
	def, rest := &t[b[at]], b[at:]
	head := 2
	if form == Extensible && len(rest) > 1 && rest[1]&0x80 == 0 {
		head = 3
	}
	if len(rest) < head {
		return IE{}, 0, Short(def.Name, at, head, len(rest))
	}
	size := int(number(rest[1:head]))
	if form == Extensible && head == 2 {
		size &= 0x7f
	}
	if len(rest) < head+size {
		return IE{}, 0, Short(def.Name, at, head+size, len(rest))
	}
	return IE{def, rest[head : head+size]}, head + size, nil
}

// Append appends the elements as tag, length and value.
func (l List) Append(b []byte, form LengthForm) []byte {
	for _, e := range l {
		n := len(e.Value)
		switch {
		case e.Value == nil:
			continue
		case form == OneByte:
			b = append(b, e.Code, byte(n))
		case n < 0x80:
			b = append(b, e.Code, 0x80|byte(n))
		default:
			b = append(b, e.Code, byte(n>>8), byte(n))
		}
		b = append(b, e.Value...)
	}
	return b
}
