package nas

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

const keyNumber, forceStandby = "Key Sequence Number", "Force to Standby"

// halves is the form of a byte that two elements share. Each has three bits, and the lower one may have a flag above them.
func halves(upper, flag, lower string, names ie.Names) *ie.Form {
	return ie.Layout(ie.Spare(1), ie.Bits(upper, 3, nil), ie.Bits(flag, 1, nil), ie.Bits(lower, 3, names)).Led(lower)
}

// nsapiSetForm is the active NSAPIs with spaces between them, or the word none.
var nsapiSetForm = &ie.Form{Write: writeNSAPISet, Read: readNSAPISet}

func writeNSAPISet(value []byte) string {
	set := NSAPISet(value[0])<<8 | NSAPISet(value[1])
	var words []string
	for n := range gsm.LastNSAPI + 1 {
		if set.Has(n) {
			words = append(words, strconv.Itoa(int(n)))
		}
	}
	if words == nil {
		return "none"
	}
	return strings.Join(words, " ")
}

func readNSAPISet(text string) ([]byte, error) {
	var set NSAPISet
	for word := range strings.FieldsSeq(strings.TrimPrefix(text, "none")) {
		n, err := strconv.ParseUint(word, 10, 4)
		if err != nil {
			return nil, fmt.Errorf("%.64q: need NSAPIs such as 5 6, or the word none", text)
		}
		set = set.With(gsm.NSAPI(n))
	}
	return []byte{byte(set >> 8), byte(set)}, nil
}

// Describe returns the elements that a message may have, in their order, and how many of them are mandatory.
func Describe(t Type, dir Direction) (v ie.Vocabulary, mandatory int) {
	l := layouts[key{t, dir}]
	for _, f := range l.fields {
		v.Defs = append(v.Defs, f.def)
	}
	v.Numbered = unknown
	return v, l.mandatory
}

// Known reports whether t has a name here.
func (t Type) Known() bool { return layouts[key{t, Uplink}].name != "" }
