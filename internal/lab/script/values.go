package script

import (
	"cmp"
	"encoding"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/plmn/plmn/internal/disk/textfile"
)

// values is what the steps refer to as $name.
type values struct {
	text map[string]string
	// saved has the names that some earlier step saves, so that their texts are not known before the run.
	saved map[string]bool
}

var (
	reference = regexp.MustCompile(`\$[A-Za-z_]\w*`)
	valueName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
)

// expand puts in the values.
func (v values) expand(text string) (_ string, err error) {
	return reference.ReplaceAllStringFunc(text, func(word string) string {
		value, ok := v.text[word[1:]]
		if !ok {
			err = cmp.Or(err, fmt.Errorf("%s has no value yet", word))
		}
		return value
	}), err
}

// isFixed reports whether a text refers to nothing that is saved. It fails if a name has no source at all.
func (v values) isFixed(text string) (bool, error) {
	fixed := true
	for _, word := range reference.FindAllString(text, -1) {
		_, isGiven := v.text[word[1:]]
		if !isGiven && !v.saved[word[1:]] {
			known := slices.Concat(slices.Collect(maps.Keys(v.text)), slices.Collect(maps.Keys(v.saved)))
			slices.Sort(known)
			return false, textfile.Unknown("value", word[1:], slices.Compact(known))
		}
		fixed = fixed && !v.saved[word[1:]]
	}
	return fixed, nil
}

func (v values) read(name string, into encoding.TextUnmarshaler) error {
	if err := into.UnmarshalText([]byte(v.text[name])); err != nil {
		return fmt.Errorf("the value %s: %w", name, err)
	}
	return nil
}
