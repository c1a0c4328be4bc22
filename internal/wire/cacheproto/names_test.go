package cacheproto

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

var questions = map[string]Question{
	"28 00 00000009 01 6162": {Kind: Lookup, Life: 9, Number: 1, Name: "ab"},
	"29 00 00000009 01 07":   {Kind: Found, Life: 9, Number: 1, ID: 7},
	"29 20 00000009 01 00":   {Kind: Found, Life: 9, Number: 1, Failed: true},
}

func TestQuestionsHaveTheirDocumentedBytes(t *testing.T) {
	for wire, q := range questions {
		require.Equal(t, testkit.Hex(wire), q.Append(nil))
	}
}

func TestASchemeMayBeginItsMessagesWithAnyByte(t *testing.T) {
	for first := range 256 {
		message := []byte{byte(first), 1}
		got, isSchemes := Unescape(Escape(message))
		require.True(t, isSchemes)
		require.Equal(t, message, got)
	}
}

func FuzzQuestion(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var q Question
		err := q.Decode(b)
		return q.Append(nil), err
	}, "28 00 00000009 01 6162", "29 00 00000009 01 07")
}
