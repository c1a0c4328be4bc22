package ie

import (
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A Form is the way in which people write an element's value. Hex after 0x serves in every form.
type Form struct {
	// Write returns the text of a value, or nothing if the value is not well formed. Read undoes it.
	Write func(value []byte) string
	Read  func(text string) ([]byte, error)
	// Show, if not nil, takes the place of Write in a ladder.
	Show func(value []byte) string
	// OwnHex says that Read has the first go at a text that begins with 0x.
	OwnHex bool

	// A number needs neither Write nor Read.
	IsNumber bool
	Names    Names
	// Spare has the bits of a one-byte number that are no part of it, and SpareSet those of them that are sent as ones.
	Spare, SpareSet byte

	// Private is a key or a payload, of which only the size is printed.
	Private bool
	Parts   *Parts
}

// The forms that need no knowledge of the network.
var (
	Bytes   = &Form{}
	Decimal = &Form{IsNumber: true}
	// Hex is a number as Wireshark prints TLLIs and TEIDs.
	Hex     = &Form{IsNumber: true, OwnHex: true}
	Secret  = &Form{Private: true}
	Payload = &Form{Private: true}
	// Words is text of printable ASCII.
	Words = &Form{Write: writeWords, Read: func(text string) ([]byte, error) { return []byte(text), nil }}
)

// LowBits returns the form of a number in the lowest bits of a byte, whose other bits are sent as in spareSet.
func LowBits(bits int, spareSet byte, names Names) *Form {
	return &Form{IsNumber: true, Spare: 0xff << bits, SpareSet: spareSet, Names: names}
}

// writeWords leaves to hex what would need an escape, so that no text of a field ever does.
func writeWords(value []byte) string {
	text := string(value)
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || strings.ContainsRune(`"\$|`, r) }) || strings.HasPrefix(text, "0x") {
		return ""
	}
	return text
}

// Names gives the numbers of an enumeration their names.
type Names map[byte]string

// Of prints a number with its name, as Wireshark does.
func (n Names) Of(code byte) string {
	name, ok := n[code]
	if !ok {
		name = "Unknown"
	}
	return name + " (" + strconv.Itoa(int(code)) + ")"
}

// Form returns the form of an element that holds one of the numbers.
func (n Names) Form() *Form { return &Form{IsNumber: true, Names: n} }

// An UnknownError says that a word is none of the choices.
type UnknownError struct {
	What, Word string
	Choices    []string
}

func (e UnknownError) Error() string { return fmt.Sprintf("unknown %s %.64q", e.What, e.Word) }

// Number returns the value of an element whose form is a number.
func (e IE) Number() (n uint64, ok bool) {
	if !e.Form.IsNumber || len(e.Value) != e.Size {
		return 0, false
	}
	for _, c := range e.Value {
		n = n<<8 | uint64(c&^e.Form.Spare)
	}
	return n, true
}

// Written returns the value as a scenario has it. [Def.Parse] undoes it, but for spare bits.
func (e IE) Written() string {
	if n, ok := e.Number(); ok && !e.Form.OwnHex {
		return strconv.FormatUint(n, 10)
	}
	if e.Form.Write != nil && len(e.Value) >= max(e.Size, 1) {
		if text := e.Form.Write(e.Value); text != "" {
			return text
		}
	}
	return "0x" + hex.EncodeToString(e.Value)
}

// Text prints the value for a ladder.
func (e IE) Text() string {
	f := e.Form
	switch {
	case len(e.Value) < e.Size:
	case f.Private:
		return strconv.Itoa(len(e.Value)) + " bytes"
	case f.Show != nil:
		return f.Show(e.Value)
	case f.Names != nil:
		return f.Names.Of(e.Value[0] &^ f.Spare)
	case f.IsNumber:
		return e.Written()
	case f.Write != nil:
		if text := f.Write(e.Value); text != "" {
			return text
		}
	}
	return hex.EncodeToString(e.Value)
}

// maxFiller is more than any message carries.
const maxFiller = 65535

// Parse reads a value. Apart from the element's own form it takes hex, "N bytes" for a filler, and nothing for an empty value.
func (d *Def) Parse(text string) ([]byte, error) {
	text = strings.TrimSpace(text)
	digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x")
	count, isFiller := strings.CutSuffix(text, " bytes")
	if size, err := strconv.Atoi(count); isFiller && err == nil && size >= 0 && size <= maxFiller {
		return filler(size), nil
	}
	if text == "" {
		return []byte{}, nil
	}
	if !isHex || d.Form.OwnHex || d.Form.IsNumber {
		value, err := d.read(text)
		if err == nil || !isHex {
			return value, err
		}
	}
	return ParseHex(digits)
}

// ParseHex reads bytes, with or without 0x and spaces.
func ParseHex(text string) ([]byte, error) {
	digits := strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(text), "")), "0x")
	value, err := hex.AppendDecode([]byte{}, []byte(digits))
	if err != nil {
		return nil, fmt.Errorf("%.64q: need two hex digits for each byte", text)
	}
	return value, nil
}

func filler(size int) []byte {
	value := make([]byte, size)
	for i := range value {
		value[i] = byte(i)
	}
	return value
}

func (d *Def) read(text string) ([]byte, error) {
	switch {
	case d.Form.IsNumber:
		return d.readNumber(text)
	case d.Form.Read != nil:
		return d.Form.Read(text)
	case d.Form.Parts != nil:
		return nil, fmt.Errorf("%.64q: need hex after 0x, or keys among %s", text, strings.Join(d.Form.Parts.Keys(), ", "))
	}
	return nil, fmt.Errorf("%.64q: need hex after 0x", text)
}

func (d *Def) readNumber(text string) ([]byte, error) {
	f := d.Form
	if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
		n, err := strconv.ParseUint(digits, 16, 64)
		if err != nil || len(digits) > 2*d.Size {
			return nil, strconv.ErrRange
		}
		return d.Uint64(n).Value, nil
	}
	highest := (uint64(1)<<(8*d.Size) - 1) &^ uint64(f.Spare)
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil && f.Names != nil {
		n, err = f.Names.find(d.Name, text)
		if err != nil {
			return nil, err
		}
	}
	if err != nil || n > highest {
		return nil, fmt.Errorf("%.64q: need a whole number from 0 to %d", text, highest)
	}
	return d.Uint64(n | uint64(f.SpareSet)).Value, nil
}

// find takes a name alone, or as [Names.Of] prints it. Of two numbers with one name it returns the higher.
func (n Names) find(what, text string) (uint64, error) {
	for _, code := range slices.Backward(slices.Sorted(maps.Keys(n))) {
		if key := KeyOf(text); key == KeyOf(n[code]) || key == KeyOf(n.Of(code)) {
			return uint64(code), nil
		}
	}
	return 0, UnknownError{strings.ToLower(what), text, slices.Sorted(maps.Values(n))}
}
