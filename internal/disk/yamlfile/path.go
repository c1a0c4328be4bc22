package yamlfile

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/plmn/plmn/internal/disk/textfile"
)

// Keys returns those of a struct.
func Keys[T any]() []string {
	keys, _ := keysOf(reflect.TypeFor[T]())
	return keys
}

func keysOf(t reflect.Type) (keys []string, fields []reflect.StructField) {
	for _, f := range reflect.VisibleFields(t) {
		if key := f.Tag.Get("yaml"); key != "" {
			keys = append(keys, key)
			fields = append(fields, f)
		}
	}
	return keys, fields
}

// KeyForm returns a key as the tags have it. Files may use capitals, and hyphens or spaces for underscores.
func KeyForm(key string) string { return keyForm.Replace(strings.ToLower(strings.TrimSpace(key))) }

// A Change gives one value of a struct a new text.
type Change struct {
	// Path has keys that are joined by dots. A list's members are numbered from 1.
	Path, Text string
}

// Apply makes some changes as a file would, and then checks each value on their paths. It copies the
// lists and pointers that it passes, so a struct from which this one was copied stays as it is.
func Apply[T any](into *T, changes ...Change) error {
	root := reflect.ValueOf(into).Elem()
	changes = slices.Clone(changes)
	slices.SortStableFunc(changes, func(a, b Change) int { // a name for a whole mapping must not undo a change inside it
		return strings.Count(a.Path, ".") - strings.Count(b.Path, ".")
	})
	for _, c := range changes {
		chain, limits, err := descend(root, c.Path)
		if err == nil {
			err = new(decoder).decode(&yaml.Node{Kind: yaml.ScalarNode, Value: c.Text}, chain[len(chain)-1], "", limits)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", c.Path, err)
		}
	}
	for _, c := range changes {
		chain, _, _ := descend(root, c.Path)
		for _, v := range slices.Backward(chain) {
			checker, ok := v.Addr().Interface().(Checker)
			if !ok {
				continue
			}
			if err := checker.Check(); err != nil {
				return fmt.Errorf("%s: %w", c.Path, err)
			}
		}
	}
	return nil
}

// descend returns the values along a path, and the limits of the last.
func descend(v reflect.Value, path string) (chain []reflect.Value, limits string, err error) {
	for key := range strings.SplitSeq(path, ".") {
		switch v.Kind() {
		case reflect.Struct:
			keys, fields := keysOf(v.Type())
			i := slices.Index(keys, KeyForm(key))
			if len(keys) == 0 {
				return nil, "", fmt.Errorf("a single value has no key %.64q", key)
			}
			if i < 0 {
				return nil, "", textfile.Unknown("key", key, keys)
			}
			v = v.FieldByIndex(fields[i].Index)
			limits = fields[i].Tag.Get("range")
		case reflect.Slice:
			n, err := strconv.Atoi(key)
			if err != nil || n < 1 || n > v.Len() {
				return nil, "", fmt.Errorf("%.64q: need the number of one of the list's %d members", key, v.Len())
			}
			v = v.Index(n - 1)
		default:
			return nil, "", fmt.Errorf("a single value has no key %.64q", key)
		}
		v = unshare(v)
		chain = append(chain, v)
	}
	return chain, limits, nil
}

// unshare gives a list or a pointer a content of its own, and returns the value or what it points to.
func unshare(v reflect.Value) reflect.Value {
	switch v.Kind() {
	case reflect.Slice:
		v.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
	case reflect.Pointer:
		own := fresh(v.Type().Elem())
		if !v.IsNil() {
			own.Set(v.Elem())
		}
		v.Set(own.Addr())
		return own
	}
	return v
}
