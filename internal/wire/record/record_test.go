package record

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/scheme"
)

func TestDigitsThatFit32BitsAreANumber(t *testing.T) {
	for text, want := range map[string]Key{
		"7": {Number: 7}, "007": {Number: 7}, "0": {}, "4294967295": {Number: 1<<32 - 1},
		"4294967296": {Name: "4294967296"}, "-7": {Name: "-7"}, "+7": {Name: "+7"}, "7 7": {Name: "7 7"}, "٧": {Name: "٧"},
		strings.Repeat("é", MaxName/2): {Name: strings.Repeat("é", MaxName/2)},
	} {
		key, err := ParseKey(text)
		require.NoError(t, err)
		require.Equal(t, want, key)
	}
}

func TestABadKeyIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		"": "the key is empty", "a\x00b": "without a zero byte", "\xff": "need UTF-8", strings.Repeat("a", MaxName+1): "513 bytes: the limit is 512",
	} {
		_, err := ParseKey(text)
		require.ErrorContains(t, err, want)
	}
}

func TestAKeyPrintsAsOneWord(t *testing.T) {
	require.Equal(t, `lines/4`, Key{Name: "lines/4"}.String())
	require.Equal(t, `"a b\x1b"`, Key{Name: "a b\x1b"}.String())
}

func TestContentKeepsToItsLimits(t *testing.T) {
	largest := Content{Key{Name: strings.Repeat("a", MaxName)}, strings.Repeat("t", MaxType), make([]byte, scheme.MaxSize)}
	require.NoError(t, largest.Check())
	require.Len(t, largest.Encode(), MaxEncoded)
	for want, c := range map[string]Content{
		"the limit is 1048576": {Data: make([]byte, scheme.MaxSize+1)},
		"has no content type":  {Type: "text/html"},
		"characters of ASCII":  {Key: Key{Name: "a"}, Type: "text/html\r\nSet-Cookie: a"},
	} {
		require.ErrorContains(t, c.Check(), want)
	}
}

func envelope(b []byte) ([]byte, error) {
	c, err := Decode(Unnumbered, b)
	return c.Encode(), err
}

func TestAnEnvelopeHasTheNameTheTypeAndTheData(t *testing.T) {
	require.Equal(t, testkit.Hex("01 61 01 74 ff"), Content{Key{Name: "a"}, "t", []byte{0xff}}.Encode())
	testkit.RequireErrors(t, envelope, map[string]string{"01 37 00": "named item: 7 is a number", "00 00": "the key is empty"})
}

func FuzzEnvelope(f *testing.F) { testkit.FuzzCodec(f, envelope, "01 61 01 74 ff") }

func FuzzListing(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		entries, err := DecodeEntries(b)
		return AppendEntries(nil, entries), err
	}, "07 02 03  8180808010 01 05 04 01 61 01 74")
}
