package yamlfile

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/plmn/plmn/internal/disk/textfile"
)

const nullTag = "!!null"

type decoder struct{ file string }

func (d *decoder) fail(n *yaml.Node, key string, err error) error {
	if err == nil {
		return nil
	}
	line, about := n.Line, new(keyedError)
	if errors.As(err, &about) {
		for _, name := range about.keys {
			if at, value := child(n, name); at != nil {
				line, n = at.Line, value
			}
		}
		key = about.keys[0]
	}
	if key != "" {
		err = fmt.Errorf("%s: %w", key, err)
	}
	return Place{d.file, line}.Wrap(err)
}

// child returns where a key or an index stands in a node, and its value, or nil.
func child(n *yaml.Node, name string) (at, value *yaml.Node) {
	for i, c := range n.Content {
		if n.Kind == yaml.SequenceNode && strconv.Itoa(i) == name {
			return c, c
		}
		if n.Kind == yaml.MappingNode && i%2 == 0 && strings.EqualFold(c.Value, name) {
			return c, n.Content[i+1]
		}
	}
	return nil, nil
}

func (d *decoder) decode(n *yaml.Node, v reflect.Value, key, limits string) error {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if v.Kind() == reflect.Pointer {
		if v.IsNil() {
			v.Set(fresh(v.Type().Elem()).Addr())
		}
		v = v.Elem()
	}
	if err := d.fill(n, v, key, limits); err != nil {
		return err
	}
	if c, ok := v.Addr().Interface().(Checker); ok {
		return d.fail(n, key, c.Check())
	}
	return nil
}

func fresh(t reflect.Type) reflect.Value {
	v := reflect.New(t)
	if d, ok := v.Interface().(Defaulter); ok {
		d.Defaults()
	}
	return v.Elem()
}

func (d *decoder) fill(n *yaml.Node, v reflect.Value, key, limits string) error {
	if tree, ok := v.Addr().Interface().(*Tree); ok {
		return d.tree(n, "", tree)
	}
	text, isText := v.Addr().Interface().(encoding.TextUnmarshaler)
	short, isShort := v.Addr().Interface().(Shorthand)
	if v.Kind() == reflect.Struct && !isText {
		if place := v.FieldByName("Place"); place.IsValid() {
			place.Set(reflect.ValueOf(Place{d.file, n.Line}))
		}
	}
	scalar, kind := n.Kind == yaml.ScalarNode, v.Kind()
	switch {
	case scalar && isText:
		return d.fail(n, key, text.UnmarshalText([]byte(strings.TrimSpace(n.Value))))
	case scalar && isShort && n.Tag != nullTag:
		return d.fail(n, key, short.SetShorthand(n.Value))
	case isText:
	case n.Tag == nullTag && (kind == reflect.Slice || kind == reflect.Struct || kind == reflect.Map):
		return nil
	case kind == reflect.Slice:
		return d.list(n, v, key, limits)
	case (kind == reflect.Struct || kind == reflect.Map) && n.Kind != yaml.MappingNode:
		return d.fail(n, key, errors.New("need keys with values, as in `key: value`"))
	case kind == reflect.Struct:
		return d.fields(n, v)
	case kind == reflect.Map:
		return d.table(n, v, key, limits)
	case scalar:
		return d.fail(n, key, SetScalar(v, n.Value, limits))
	}
	return d.fail(n, key, errors.New("need a single value"))
}

// list takes one value for a list of one.
func (d *decoder) list(n *yaml.Node, v reflect.Value, key, limits string) error {
	elements := n.Content
	if n.Kind != yaml.SequenceNode {
		elements = []*yaml.Node{n}
	}
	if len(elements) > maxList {
		return d.fail(n, key, fmt.Errorf("a list of %d values: the limit is %d", len(elements), maxList))
	}
	v.Set(reflect.MakeSlice(v.Type(), 0, len(elements)))
	for _, e := range elements {
		element := fresh(v.Type().Elem())
		if err := d.decode(e, element, key, limits); err != nil {
			return err
		}
		v.Set(reflect.Append(v, element))
	}
	return nil
}

var errTwice = errors.New("the key is given twice")

func (d *decoder) table(n *yaml.Node, v reflect.Value, key, limits string) error {
	v.Set(reflect.MakeMap(v.Type()))
	for pair := range slices.Chunk(n.Content, 2) {
		name, value := fresh(v.Type().Key()), fresh(v.Type().Elem())
		if err := d.decode(pair[0], name, key, ""); err != nil {
			return err
		}
		if v.MapIndex(name).IsValid() {
			return d.fail(pair[0], pair[0].Value, errTwice)
		}
		if err := d.decode(pair[1], value, key, limits); err != nil {
			return err
		}
		v.SetMapIndex(name, value)
	}
	return nil
}

var keyForm = strings.NewReplacer("-", "_", " ", "_")

func (d *decoder) fields(n *yaml.Node, v reflect.Value) error {
	keys, fields := keysOf(v.Type())
	var seen []string
	for pair := range slices.Chunk(n.Content, 2) {
		key := KeyForm(pair[0].Value)
		i := slices.Index(keys, key)
		if i < 0 {
			return Place{d.file, pair[0].Line}.Wrap(textfile.Unknown("key", pair[0].Value, keys))
		}
		if slices.Contains(seen, key) {
			return d.fail(pair[0], key, errTwice)
		}
		seen = append(seen, key)
		if err := d.decode(pair[1], v.FieldByIndex(fields[i].Index), key, fields[i].Tag.Get("range")); err != nil {
			return err
		}
	}
	return nil
}

// SetScalar sets a string, a truth value, a number or a duration from its text, within limits of the form "LOW HIGH".
// A type that reads its own text does so.
func SetScalar(v reflect.Value, text, limits string) error {
	if own, ok := v.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return own.UnmarshalText([]byte(strings.TrimSpace(text)))
	}
	if v.Kind() == reflect.String {
		v.SetString(text)
		return nil
	}
	text = strings.TrimSpace(text)
	if v.Kind() == reflect.Bool {
		i := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, strings.ToLower(text))
		v.SetBool(i%2 == 1)
		if i < 0 {
			return fmt.Errorf("%.64q: need true or false", text)
		}
		return nil
	}
	n, err := setNumber(v, text)
	if low, high, bounded := strings.Cut(limits, " "); err == nil && bounded {
		least, _ := setNumber(fresh(v.Type()), low)
		if most, _ := setNumber(fresh(v.Type()), high); n < least || n > most {
			return fmt.Errorf("%s is out of range: need %s to %s", text, low, high)
		}
	}
	return err
}

func setNumber(v reflect.Value, text string) (float64, error) {
	digits := strings.ReplaceAll(text, "_", "")
	switch {
	case v.Type() == reflect.TypeFor[time.Duration]():
		d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
		v.SetInt(int64(d))
		if err != nil {
			return 0, fmt.Errorf("%.64q: need a duration with its unit, such as 500ms, 10s or 1h30m", text)
		}
		return float64(d), nil
	case v.CanFloat():
		number, percent := strings.CutSuffix(digits, "%")
		f, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if percent {
			f /= 100
		}
		v.SetFloat(f)
		if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
			return 0, fmt.Errorf("%.64q: need a number such as 0.05 or 5%%", text)
		}
		return f, nil
	case v.CanUint():
		n, err := strconv.ParseUint(digits, 10, v.Type().Bits())
		v.SetUint(n)
		if err != nil {
			return 0, fmt.Errorf("%.64q: need a whole number from 0 to %d", text, uint64(math.MaxUint64)>>(64-v.Type().Bits()))
		}
		return float64(n), nil
	}
	n, err := strconv.ParseInt(digits, 10, v.Type().Bits())
	v.SetInt(n)
	if err != nil {
		return 0, fmt.Errorf("%.64q: need a whole number of at most 18 digits", text)
	}
	return float64(n), nil
}
