package yamlfile

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/plmn/plmn/internal/disk/textfile"
)

// SetPairs sets single values of a struct from the words of a command, each key followed by its value.
func SetPairs[T any](into *T, words []string) error {
	v := reflect.ValueOf(into).Elem()
	var keys []string
	var fields []reflect.StructField
	for _, f := range reflect.VisibleFields(v.Type()) {
		if key := f.Tag.Get("yaml"); key != "" && f.Type.Kind() != reflect.Slice {
			keys = append(keys, key)
			fields = append(fields, f)
		}
	}
	for pair := range slices.Chunk(words, 2) {
		i := slices.Index(keys, KeyForm(pair[0]))
		if i < 0 {
			return textfile.Unknown("key", pair[0], keys)
		}
		if len(pair) == 1 {
			return fmt.Errorf("%s needs a value", keys[i])
		}
		if err := SetScalar(v.FieldByIndex(fields[i].Index), pair[1], fields[i].Tag.Get("range")); err != nil {
			return fmt.Errorf("%s: %w", keys[i], err)
		}
	}
	return nil
}
