package ie

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Path leads to a field, through the elements that it lies in. It is written as in
// "qos_profile.traffic_class", or as in "gsn_address#2" for the second of its kind.
type Path []Hop

// A Hop is the Nth element of a kind, from 0.
type Hop struct {
	*Def
	Nth int
}

// maxRepeats is how often a path may count one element.
const maxRepeats = 255

// Path reads a path.
func (v Vocabulary) Path(text string) (Path, error) {
	var path Path
	for word := range strings.SplitSeq(text, ".") {
		if len(path) > 0 && path.Def().Form.Parts == nil {
			return nil, fmt.Errorf("%v is a single value, and has no part %.64q", path, word)
		}
		if len(path) > 0 {
			v = path.Def().Form.Parts.Vocabulary
		}
		name, count, isCounted := strings.Cut(word, "#")
		d, err := v.Find(name)
		if err != nil {
			return nil, err
		}
		hop := Hop{Def: d}
		if isCounted {
			n, _ := strconv.Atoi(count)
			if n < 1 || n > maxRepeats {
				return nil, fmt.Errorf("%.64q: need a number from 1 to %d after the #", word, maxRepeats)
			}
			hop.Nth = n - 1
		}
		path = append(path, hop)
	}
	return path, nil
}

// Def returns the element at the end of the path.
func (p Path) Def() *Def { return p[len(p)-1].Def }

// For returns the path that is meant when a text is given for p: that to its main part, unless the text is hex.
func (p Path) For(text string) Path {
	if parts := p.Def().Form.Parts; parts != nil && parts.Main != nil && !strings.HasPrefix(strings.ToLower(text), "0x") {
		return append(slices.Clone(p), Hop{Def: parts.Main})
	}
	return p
}

func (p Path) String() string {
	words := make([]string, len(p))
	for i, hop := range p {
		words[i] = hop.Key
		if hop.Nth > 0 {
			words[i] += "#" + strconv.Itoa(hop.Nth+1)
		}
	}
	return strings.Join(words, ".")
}

// At returns the field at the end of a path. Its value is nil if it is absent.
func (l List) At(p Path) IE {
	value := l.Nth(p[0].Def, p[0].Nth)
	switch {
	case len(p) == 1:
		return p[0].Of(value)
	case value == nil:
		return p.Def().Of(nil)
	}
	return p[0].Form.Parts.Split(value).At(p[1:])
}

// A Field is a value with the path to it.
type Field struct {
	Path  Path
	Value []byte
}

// IE returns the field as an element.
func (f Field) IE() IE { return f.Path.Def().Of(f.Value) }

// Fields returns the single values of a list, in the order of the wire.
func (l List) Fields() []Field { return l.appendFields(nil, nil) }

func (l List) appendFields(fields []Field, outer Path) []Field {
	seen := map[*Def]int{}
	for _, e := range l {
		if e.Value == nil || e.Key == "" {
			continue
		}
		path := append(slices.Clone(outer), Hop{e.Def, seen[e.Def]})
		seen[e.Def]++
		if parts := e.parts(); len(parts) > 0 {
			fields = parts.appendFields(fields, path)
		} else {
			fields = append(fields, Field{path, e.Value})
		}
	}
	return fields
}

func (e IE) parts() List {
	if e.Form.Parts == nil {
		return nil
	}
	return e.Form.Parts.Split(e.Value)
}

// With returns a copy of l in which the fields have the given values. An element that is new comes after the last of
// its kind, or else at the end. A nil value takes out that element, and all of its kind that follow it.
func (l List) With(changes ...Field) (List, error) {
	l = slices.DeleteFunc(slices.Clone(l), func(e IE) bool { return e.Value == nil })
	for len(changes) > 0 {
		hop := changes[0].Path[0]
		value := changes[0].Value
		// The parts of one element change together, since they may fit only each other.
		var inner []Field
		for _, c := range changes {
			if c.Path[0] != hop || len(c.Path) == 1 {
				break
			}
			inner = append(inner, Field{c.Path[1:], c.Value})
		}
		if inner != nil {
			parts, err := hop.Form.Parts.Split(l.Nth(hop.Def, hop.Nth)).With(inner...)
			if err == nil {
				value, err = hop.Form.Parts.Join(parts)
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", hop.Key, err)
			}
		}
		l = l.put(hop, value)
		changes = changes[max(len(inner), 1):]
	}
	return l, nil
}

func (l List) put(hop Hop, value []byte) List {
	var places []int
	for i, e := range l {
		if e.Def == hop.Def {
			places = append(places, i)
		}
	}
	switch {
	case value == nil:
		for _, i := range slices.Backward(places[min(hop.Nth, len(places)):]) {
			l = slices.Delete(l, i, i+1)
		}
	case hop.Nth < len(places):
		l[places[hop.Nth]].Value = value
	case len(places) > 0:
		l = slices.Insert(l, places[len(places)-1]+1, hop.Of(value))
	default:
		l = append(l, hop.Of(value))
	}
	return l
}
