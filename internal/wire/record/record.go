// Package record is an item as the database has it: under a number that users chose, or under a name.
//
// Schemes know only numbers. So each name gets one, in a second space that a second instance of the scheme serves.
// There the value is an envelope that has the name too, and a reader can tell if the number has passed to another.
package record

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/scheme"
)

const (
	// MaxName is the longest name, in bytes.
	MaxName = 512
	// MaxType is the longest content type.
	MaxType = 255
	// MaxEncoded is the most that [Content.Encode] returns.
	MaxEncoded = scheme.MaxSize + MaxName + MaxType + 4
)

// A Key is what a user calls an item: a number, unless it has a name.
type Key struct {
	Name   string
	Number scheme.ID
}

// ParseKey reads a key. Digits that make a number of 32 bits are that number.
func ParseKey(text string) (Key, error) {
	if number, ok := numberIn(text); ok {
		return Key{Number: number}, nil
	}
	switch {
	case text == "":
		return Key{}, errors.New("the key is empty")
	case len(text) > MaxName:
		return Key{}, fmt.Errorf("a key of %d bytes: the limit is %d", len(text), MaxName)
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return Key{}, fmt.Errorf("key %.64q: need UTF-8 text without a zero byte", text)
	}
	return Key{Name: text}, nil
}

// numberIn spares a name the error that [strconv.ParseUint] would allocate.
func numberIn(text string) (scheme.ID, bool) {
	if strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' }) {
		return 0, false
	}
	number, err := strconv.ParseUint(text, 10, 32)
	return scheme.ID(number), err == nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (k *Key) UnmarshalText(text []byte) (err error) {
	*k, err = ParseKey(string(text))
	return err
}

// IsNamed reports whether the key is a name.
func (k Key) IsNamed() bool { return k.Name != "" }

// Text undoes [ParseKey].
func (k Key) Text() string {
	if k.IsNamed() {
		return k.Name
	}
	return strconv.FormatUint(uint64(k.Number), 10)
}

// String is the key as one word of a command. A name is in quotes unless it is plain.
func (k Key) String() string {
	isOdd := func(r rune) bool { return !unicode.IsGraphic(r) || unicode.IsSpace(r) || r == '"' }
	if strings.ContainsFunc(k.Name, isOdd) {
		return strconv.Quote(k.Name)
	}
	return k.Text()
}

// Compare puts the numbers first, and then the names.
func (k Key) Compare(other Key) int {
	return cmp.Or(strings.Compare(k.Name, other.Name), cmp.Compare(k.Number, other.Number))
}

// ID returns a number's ID. That of a name is [Unnumbered], since only the database knows it.
func (k Key) ID() ID {
	if k.IsNamed() {
		return Unnumbered
	}
	return ID(k.Number)
}

// An ID is a number in either space. Those of the names have bit 32 set.
type ID uint64

const (
	// Unnumbered stands for the name in a message's value. No name has this number.
	Unnumbered ID = 1 << 32
	// LastID is the highest.
	LastID ID = 1<<33 - 1
)

// IsNamed reports whether the ID is in the space of the names.
func (id ID) IsNamed() bool { return id >= Unnumbered }

// Number returns the ID within its space.
func (id ID) Number() scheme.ID { return scheme.ID(id) }

// An Item is a [scheme.Item] of either space. Its value is an encoded [Content].
type Item struct {
	ID      ID
	Version uint64
	Origin  uint32
	Value   []byte
}

// InSpace returns the item as its space's scheme sees it.
func (i Item) InSpace() scheme.Item {
	return scheme.Item{ID: i.ID.Number(), Version: i.Version, Origin: i.Origin, Value: i.Value}
}

// Content is what a user stores.
type Content struct {
	Key Key
	// Type is a content type such as text/html, or empty. Only a name can have one.
	Type string
	Data []byte
}

// Check returns what is wrong with the type or the data.
func (c Content) Check() error {
	switch {
	case len(c.Data) > scheme.MaxSize:
		return fmt.Errorf("a value of %d bytes: the limit is %d", len(c.Data), scheme.MaxSize)
	case c.Type != "" && !c.Key.IsNamed():
		return errors.New("an item whose key is a number has no content type")
	case len(c.Type) > MaxType || strings.ContainsFunc(c.Type, func(r rune) bool { return r < ' ' || r > '~' }):
		return fmt.Errorf("content type %.64q: need up to %d characters of ASCII", c.Type, MaxType)
	}
	return nil
}

// Encode returns the value of an item. For a number that is the data. For a name it is an envelope: the name
// and the type, each behind its length, and then the data.
func (c Content) Encode() []byte {
	if !c.Key.IsNamed() {
		return c.Data
	}
	b := make([]byte, 0, 4+len(c.Key.Name)+len(c.Type)+len(c.Data))
	b = append(varint.Append(b, uint64(len(c.Key.Name))), c.Key.Name...)
	b = append(varint.Append(b, uint64(len(c.Type))), c.Type...)
	return append(b, c.Data...)
}

// Decode undoes [Content.Encode]. The data aliases the value.
func Decode(id ID, value []byte) (Content, error) {
	if !id.IsNamed() {
		return Content{Key: Key{Number: id.Number()}, Data: value}, nil
	}
	r := varint.Reader{Data: value}
	name := r.Bytes("name", int(r.Uint("length of the name", MaxName)))
	kind := r.Bytes("content type", int(r.Uint("length of the content type", MaxType)))
	if r.Err != nil {
		return Content{}, fmt.Errorf("named item: %w", r.Err)
	}
	key, err := ParseKey(string(name))
	if err == nil && !key.IsNamed() {
		err = fmt.Errorf("named item: %v is a number", key)
	}
	return Content{Key: key, Type: string(kind), Data: r.Rest()}, err
}

// NameIn returns the name in an envelope, or nothing.
func NameIn(envelope []byte) string {
	c, _ := Decode(Unnumbered, envelope)
	return c.Key.Name
}
