package dblink

import (
	"io"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/record"
)

// These bytes are released, and must mean the same for good.
var released = map[string]Message{
	"00000004 21 904e 01":              {Kind: Hello, Lease: 10 * time.Second, AllUpdates: true},
	"00000001 22":                      {Kind: Renew},
	"00000003 24 01 07":                {Kind: Fetch, Number: 1, Item: record.Item{ID: 7}},
	"00000009 25 01 07 03 00000009 61": {Kind: Item, Number: 1, Item: record.Item{ID: 7, Version: 3, Origin: 9, Value: []byte("a")}},
	"00000002 26 07":                   {Kind: Updated, Item: record.Item{ID: 7}},
	"00000004 29 01 07 61":             {Kind: Put, Number: 1, Item: record.Item{ID: 7, Value: []byte("a")}},
}

func TestMessagesHaveTheirDocumentedBytes(t *testing.T) {
	for wire, m := range released {
		require.Equal(t, testkit.Hex(wire), m.Append(nil))
	}
}

func TestAStreamThatMakesNoSenseIsGivenUpOnce(t *testing.T) {
	var line testkit.Line
	var lost []string
	c := &Conn{Env: driver.Options{}.NewEnv("", 0, nil), Stream: &line, Lost: func(err error) { lost = append(lost, err.Error()) }}
	c.Received(testkit.Hex("00000001 41"))
	c.Closed(io.EOF)
	require.True(t, line.Ended)
	require.Equal(t, []string{"database link: version 2 type 1 is not known"}, lost)
}

func FuzzMessage(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var m Message
		err := m.Decode(b)
		return m.Append(nil), err
	}, slices.Sorted(maps.Keys(released))...)
}
