package ie

import (
	"slices"
	"strconv"
)

// AppendJSON appends the list as an object. An element that is repeated gets a list of its values.
// No text needs an escape, since each form leaves to hex what it does not know to be plain.
func (l List) AppendJSON(b []byte) []byte {
	b = append(b, '{')
	empty := len(b)
	for i, e := range l {
		isAlike := func(other IE) bool { return other.Value != nil && other.Key == e.Key }
		if e.Key == "" || e.Value == nil || slices.ContainsFunc(l[:i], isAlike) {
			continue
		}
		if len(b) > empty {
			b = append(b, ',')
		}
		b = append(b, '"')
		b = append(b, e.Key...)
		b = append(b, `":`...)
		if !slices.ContainsFunc(l[i+1:], isAlike) {
			b = e.appendJSON(b)
			continue
		}
		separator := byte('[')
		for _, other := range l[i:] {
			if isAlike(other) {
				b = other.appendJSON(append(b, separator))
				separator = ','
			}
		}
		b = append(b, ']')
	}
	return append(b, '}')
}

func (e IE) appendJSON(b []byte) []byte {
	if n, ok := e.Number(); ok && !e.Form.OwnHex {
		return strconv.AppendUint(b, n, 10)
	}
	if parts := e.parts(); len(parts) > 0 {
		return parts.AppendJSON(b)
	}
	b = append(b, '"')
	if e.Form.Private {
		b = strconv.AppendInt(b, int64(len(e.Value)), 10)
		b = append(b, " bytes"...)
	} else {
		b = append(b, e.Written()...)
	}
	return append(b, '"')
}
