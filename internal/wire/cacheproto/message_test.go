package cacheproto

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func recode(b []byte) ([]byte, error) {
	var m Message
	err := m.Decode(b)
	return m.Append(nil), err
}

// These bytes are released, and must mean the same for good.
var released = map[string]Message{
	"21 02 00000007 01 ac02 03 00000009": {Kind: Request, Flags: Versioned, Life: 7, Number: 1, ID: 300, Version: 3, Origin: 9},
	"22 07 00000007 01 03 00000009 00000002 05 04 904e 02 01 02 6162": {
		Kind: Answer, Flags: Leased | Versioned | Keep, Life: 7, Number: 1, Version: 3, Origin: 9,
		Epoch: 2, Stamp: 5, Session: 4, Lease: 10 * time.Second, IDs: []uint32{1, 3}, Value: []byte("ab"),
	},
	"21 80 00000007 01 09":          {Kind: Request, Flags: Terse, Life: 7, Number: 1, ID: 9},
	"21 80 00000007 01 09 02 01 02": {Kind: Request, Flags: Terse, Life: 7, Number: 1, ID: 9, IDs: []uint32{1, 3}},
	"22 87 00000007 01 03 00000002 05 04 904e 6162": {
		Kind: Answer, Flags: Leased | Versioned | Keep | Terse, Life: 7, Number: 1, Version: 3,
		Epoch: 2, Stamp: 5, Session: 4, Lease: 10 * time.Second, Value: []byte("ab"),
	},
	"22 c1 00000007 01 00000002 05 04 904e 01 07": {
		Kind: Answer, Flags: Leased | Terse, Life: 7, Number: 1, Epoch: 2, Stamp: 5, Session: 4, Lease: 10 * time.Second, IDs: []uint32{7},
	},
	"23 41 00000002 05 01 07":          {Kind: Invalided, Flags: Leased | Group, Epoch: 2, Stamp: 5, IDs: []uint32{7}},
	"24 01 00000007 00000002 05 01 07": {Kind: Ack, Flags: Leased, Life: 7, Epoch: 2, Stamp: 5, IDs: []uint32{7}},
	"25 00 00000007 01 07":             {Kind: Uncached, Life: 7, IDs: []uint32{7}},
	"26 01 00000007 00000002 05":       {Kind: Release, Flags: Leased, Life: 7, Epoch: 2, Stamp: 5},
	"27 00 00000007":                   {Kind: Released, Life: 7},
}

func TestMessagesHaveTheirDocumentedBytes(t *testing.T) {
	for wire, m := range released {
		require.Equal(t, testkit.Hex(wire), m.Append(nil))
	}
}

func TestTheFingerprintIsTheStartOfSHA256(t *testing.T) {
	require.EqualValues(t, 0xba7816bf, Fingerprint([]byte("abc")))
}

func FuzzMessage(f *testing.F) { testkit.FuzzCodec(f, recode, slices.Sorted(maps.Keys(released))...) }
