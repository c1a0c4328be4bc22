package ie

import (
	"fmt"
	"slices"
	"strconv"
)

// A Vocabulary is the elements that a message or a nested element may have.
type Vocabulary struct {
	Defs []*Def
	// Numbered, if not nil, has the elements that may be named by their numbers.
	Numbered *Table
}

// Vocabulary returns all of a table's elements, after some others.
func (t *Table) Vocabulary(first ...*Def) Vocabulary {
	v := Vocabulary{Defs: slices.Clone(first), Numbered: t}
	for code := range t {
		if t[code].Key != strconv.Itoa(code) {
			v.Defs = append(v.Defs, &t[code])
		}
	}
	return v
}

// Keys returns the names of the elements.
func (v Vocabulary) Keys() (keys []string) {
	for _, d := range v.Defs {
		if d.Key != "" {
			keys = append(keys, d.Key)
		}
	}
	return keys
}

// Find returns the element with a name or a number.
func (v Vocabulary) Find(name string) (*Def, error) {
	key := KeyOf(name)
	if i := slices.IndexFunc(v.Defs, func(d *Def) bool { return d.Key == key }); i >= 0 && key != "" {
		return v.Defs[i], nil
	}
	code, err := Decimal.byte(key)
	if err == nil && v.Numbered != nil {
		return &v.Numbered[code], nil
	}
	return nil, UnknownError{"field", name, v.Keys()}
}

func (f *Form) byte(text string) (byte, error) {
	value, err := (&Def{Size: 1, Form: f}).readNumber(text)
	if err != nil {
		return 0, err
	}
	return value[0], nil
}

// Parts describes a value that is itself a list of elements.
type Parts struct {
	Vocabulary
	// Split returns the parts, which alias the value where they are whole bytes of it. It returns nil for a malformed value.
	Split func(value []byte) List
	Join  func(List) ([]byte, error)
	// Main, if not nil, is the part that is meant when a single value is given for the whole.
	Main *Def
}

// Nested returns the form of a value that holds elements of a table, with tag and length.
func (t *Table) Nested(lengths LengthForm, inner ...*Def) *Form {
	return &Form{Parts: &Parts{
		Vocabulary: Vocabulary{inner, t},
		Split: func(value []byte) List {
			l, err := t.Decode(List{}, lengths, value, 0)
			if err != nil {
				return nil
			}
			return l
		},
		Join: func(l List) ([]byte, error) { return l.Append([]byte{}, lengths), nil },
	}}
}

// A Slot is a part's place in a value whose parts have a fixed order and no tags.
type Slot struct {
	*Def
	bits    int  // of a part that shares a byte
	counted bool // it begins with its length
	rest    bool // it takes all that is left
}

// Bits is a number within one byte. The highest bits of a byte come first. names may be nil.
func Bits(name string, bits int, names Names) Slot {
	return Slot{Def: NewDef(name, 1, LowBits(bits, 0, names)), bits: bits}
}

// Spare is bits without a meaning, which are kept as they are.
func Spare(bits int) Slot { return Bits("", bits, nil) }

// Fixed is a part of whole bytes.
func Fixed(name string, size int, form *Form) Slot { return Slot{Def: NewDef(name, size, form)} }

// Counted is a part behind a length of one byte.
func Counted(name string, form *Form) Slot { return Slot{Def: NewDef(name, 0, form), counted: true} }

// Rest is all that follows.
func Rest(name string, form *Form) Slot { return Slot{Def: NewDef(name, 0, form), rest: true} }

type layout []Slot

// Layout returns the form of a value that has some of the slots, from the first on.
func Layout(slots ...Slot) *Form {
	l := layout(slots)
	if !slots[len(slots)-1].rest {
		l = append(slices.Clone(l), Rest("Rest", nil))
	}
	parts := &Parts{Split: l.split, Join: l.join}
	for _, s := range l {
		parts.Defs = append(parts.Defs, s.Def)
	}
	return &Form{Parts: parts}
}

// Led names the main part of a form that has parts, and returns the form. A ladder shows only that part.
func (f *Form) Led(by string) *Form {
	main, err := f.Parts.Find(by)
	if err != nil {
		panic(err) // the tables are wrong, so no test starts
	}
	f.Parts.Main = main
	f.Show = func(value []byte) string { return main.Of(f.Parts.Split(value).Get(main)).Text() }
	return f
}

func (l layout) split(value []byte) List {
	parts := make(List, 0, len(l))
	used := 0 // bits of the first byte
	for _, s := range l {
		if len(value) == 0 {
			break
		}
		if s.bits > 0 {
			used += s.bits
			parts = append(parts, s.Uint(uint32(value[0]>>(8-used)&^s.Form.Spare)))
			value = value[used/8:]
			used %= 8
			continue
		}
		size := s.Size
		switch {
		case s.rest:
			size = len(value)
		case s.counted:
			size = int(value[0])
			value = value[1:]
		}
		if size > len(value) {
			return nil
		}
		parts = append(parts, s.Of(value[:size:size]))
		value = value[size:]
	}
	return parts
}

// join ends the value after the last part that it is given, and fills the gaps before that with zeros.
func (l layout) join(parts List) ([]byte, error) {
	value := []byte{}
	used, end := 0, 0
	for _, s := range l {
		part := parts.Nth(s.Def, 0)
		switch {
		case s.bits > 0:
			if used == 0 {
				value = append(value, 0)
			}
			used += s.bits
			value[len(value)-1] |= byte(number(part)) &^ s.Form.Spare << (8 - used)
			used %= 8
		case s.counted && len(part) > 0xff:
			return nil, fmt.Errorf("%s has %d bytes: the limit is 255", s.Key, len(part))
		case s.counted:
			value = append(value, byte(len(part)))
			value = append(value, part...)
		case part == nil:
			value = append(value, make([]byte, s.Size)...)
		default:
			value = append(value, part...)
		}
		if part != nil {
			end = len(value)
		}
	}
	return value[:end], nil
}
