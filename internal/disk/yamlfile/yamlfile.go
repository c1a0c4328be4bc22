// Package yamlfile reads configurations, scenarios and studies into structs. Every mistake is
// reported with its file and line, and an unknown key with the nearest valid one.
//
// A field's key is its `yaml` tag, and a number or a duration may have a tag `range:"LOW HIGH"`.
// What a file leaves out keeps its value. Scalars are read from their text, so 010 is ten and
// an IMSI keeps its zeros.
package yamlfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/plmn/plmn/internal/disk/textfile"
)

// A Checker is a value that can say what is wrong with it, once it has been read.
type Checker interface{ Check() error }

// Under says which key a [Checker]'s error is about, so that it gets that line. In a list, a key is an index from 0.
func Under(err error, keys ...string) error {
	if err == nil {
		return nil
	}
	return &keyedError{err, keys}
}

type keyedError struct {
	error
	keys []string
}

// A Defaulter is an element of a list, or the target of a pointer, that starts from more than zero.
type Defaulter interface{ Defaults() }

// A Shorthand is a struct that may also be written as one scalar.
type Shorthand interface{ SetShorthand(text string) error }

// A Place is where a mapping stands. A struct that embeds one gets it filled in.
type Place struct {
	File string
	Line int
}

// Wrap puts the place in front of an error.
func (p Place) Wrap(err error) error {
	if err == nil || p.File == "" {
		return err
	}
	return fmt.Errorf("%s:%d: %w", p.File, p.Line, err)
}

// Version is the value of a file's `version` key.
type Version int

// Check implements [Checker].
func (v Version) Check() error {
	if v != 1 {
		return fmt.Errorf("the file has format %d, and this plmn reads format 1", v)
	}
	return nil
}

// Load reads a file into a struct.
func Load[T any](path string, into *T) error {
	text, err := textfile.Read(path, MaxSize)
	if err != nil {
		return err
	}
	return Parse(path, text, into)
}

// Parse reads a file's text into a struct.
func Parse[T any](name, text string, into *T) error {
	if tooDense(text) {
		return fmt.Errorf("%s: %w", name, errTooManyValues)
	}
	err := parse(name, text, into)
	if err != nil {
		return cmp.Or(pastingMistake(name, text), err)
	}
	return nil
}

func parse[T any](name, text string, into *T) error {
	stream := yaml.NewDecoder(strings.NewReader(text))
	var document, second yaml.Node
	err := stream.Decode(&document)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: the file is empty", name)
	}
	if err == nil {
		err = stream.Decode(&second)
		if err == nil && second.Content[0].Tag != nullTag {
			return Place{name, second.Line}.Wrap(errors.New("a second document begins here, and a file holds one"))
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return syntaxError(name, text, err)
	}
	if line, err := new(extent).measure(document.Content[0], 0); err != nil {
		return Place{name, line}.Wrap(err)
	}
	return (&decoder{file: name}).decode(document.Content[0], reflect.ValueOf(into).Elem(), "", "")
}
