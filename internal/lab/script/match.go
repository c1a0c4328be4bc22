package script

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/internal/wire/ie"
)

// A condition is what is expected of one field.
type condition struct {
	path ie.Path
	text string
	// holds is not asked about a field that is absent. It is nil if the field must be.
	holds func(ie.IE) bool
}

// newCondition reads "any", "not …", "A | B", a range "LOW..HIGH", an address prefix, or a value.
func newCondition(path ie.Path, text string) (condition, error) {
	text = strings.TrimSpace(text)
	if text == "any" {
		return condition{path, "any value", func(ie.IE) bool { return true }}, nil
	}
	choices, negated := strings.CutPrefix(text, "not ")
	path = path.For(choices)
	var tests []func(ie.IE) bool
	for choice := range strings.SplitSeq(choices, "|") {
		test, err := newTest(path.Def(), strings.TrimSpace(choice))
		if err != nil {
			return condition{}, err
		}
		tests = append(tests, test)
	}
	return condition{path, text, func(e ie.IE) bool {
		return negated != slices.ContainsFunc(tests, func(test func(ie.IE) bool) bool { return test(e) })
	}}, nil
}

func newTest(d *ie.Def, text string) (func(ie.IE) bool, error) {
	if low, high, isRange := strings.Cut(text, ".."); isRange && d.Form.IsNumber {
		return newRange(d, low, high)
	}
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return func(e ie.IE) bool { return hasAddressIn(e, prefix) }, nil
	}
	value, err := d.Parse(text)
	isHex := strings.HasPrefix(strings.ToLower(text), "0x")
	return func(e ie.IE) bool {
		// Hex has every bit. Any other text leaves the spare ones open.
		return bytes.Equal(e.Value, value) || !isHex && strings.EqualFold(e.Written(), d.Of(value).Written())
	}, err
}

func newRange(d *ie.Def, low, high string) (func(ie.IE) bool, error) {
	bounds := [2]uint64{0, 1<<64 - 1}
	for i, text := range []string{low, high} {
		if strings.TrimSpace(text) == "" { // it is open at this end
			continue
		}
		value, err := d.Parse(text)
		if err != nil {
			return nil, err
		}
		bounds[i], _ = d.Of(value).Number()
	}
	return func(e ie.IE) bool {
		n, ok := e.Number()
		return ok && n >= bounds[0] && n <= bounds[1]
	}, nil
}

func hasAddressIn(e ie.IE, prefix netip.Prefix) bool {
	return slices.ContainsFunc(strings.Fields(e.Written()), func(word string) bool {
		addr, _ := netip.ParseAddr(word)
		return prefix.Contains(addr)
	})
}

// difference returns how a message falls short of the condition, or nothing.
func (c condition) difference(l ie.List) string {
	e := l.At(c.path)
	switch {
	case c.holds == nil && e.Value != nil:
		return fmt.Sprintf("%v: expected none, got %s", c.path, shown(e))
	case c.holds == nil:
		return ""
	case e.Value == nil:
		return fmt.Sprintf("%v: expected %s, and it is absent", c.path, c.text)
	case !c.holds(e):
		return fmt.Sprintf("%v: expected %s, got %s", c.path, c.text, shown(e))
	}
	return ""
}

func shown(e ie.IE) string {
	if e.Form.Names != nil || e.Form.Private {
		return e.Text()
	}
	return fmt.Sprintf("%.80s", e.Written())
}
