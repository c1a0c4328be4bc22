// Package textfile reads the files that users type, however an editor or a spreadsheet has saved them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns the text of a file of up to limit bytes, as [Decode] gives it.
func Read(path string, limit int) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	return ReadFrom(path, f, limit)
}

// ReadFrom is [Read] for a stream, which errors call by the given name.
func ReadFrom(path string, r io.Reader, limit int) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if len(raw) > limit {
		return "", fmt.Errorf("%s: the file is larger than the limit of %d MiB", path, limit>>20)
	}
	text, err := Decode(raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns text in UTF-8 with Unix line ends, and without a byte-order mark.
func Decode(raw []byte) (string, error) {
	for magic, kind := range map[string]string{"PK\x03\x04": "a ZIP archive or a workbook", "\xd0\xcf\x11\xe0": "a workbook", "\x1f\x8b": "compressed"} {
		if bytes.HasPrefix(raw, []byte(magic)) {
			return "", fmt.Errorf("the file is %s: save it as plain text", kind)
		}
	}
	if e := encodingOf(raw); e != nil {
		raw, _ = e.NewDecoder().Bytes(raw) // these decoders replace what they cannot read
	}
	text := strings.TrimRight(strings.TrimLeft(mend(raw), "\ufeff"), "\x1a\x00")
	if strings.ContainsRune(text, 0) {
		return "", errors.New("the file is not text: it holds a NUL byte")
	}
	return lineEnds.Replace(text), nil
}

// encodingOf returns nil for UTF-8. Without a mark it goes by the first character, which is ASCII in all our formats.
func encodingOf(raw []byte) encoding.Encoding {
	head := string(raw[:min(len(raw), 4)]) + "    "
	switch {
	case head[:4] == "\xff\xfe\x00\x00", head[1:4] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case head[:2] == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[:2] == "\xff\xfe", head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[:2] == "\xfe\xff", head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// mend reads each byte that is not UTF-8 as Windows-1252, so one stray byte spoils nothing else.
func mend(raw []byte) string {
	if utf8.Valid(raw) {
		return string(raw)
	}
	var text strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRune(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return text.String()
}
