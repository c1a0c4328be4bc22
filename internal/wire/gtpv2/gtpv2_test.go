package gtpv2

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func codec(b []byte) ([]byte, error) {
	var m Message
	if err := m.Decode(b); err != nil {
		return nil, err
	}
	if !json.Valid(m.List().AppendJSON(nil)) {
		panic("the fields are no JSON")
	}
	return m.Append(nil), nil
}

func FuzzMessage(f *testing.F) {
	testkit.FuzzCodec(f, codec, "40 01 0009 000001 00 03 0001 00 05",
		"48 21 002d 00000011 000001 00 0200020010 00 4f0005000164400304 5d001200 4900010005 5700090285 00000022 c0000202")
}

func TestErrorsSayWhere(t *testing.T) {
	testkit.RequireErrors(t, codec, map[string]string{
		"48 20 0008 0000":                    "gtpv2: header at offset 0: need 12 bytes, have 6",
		"40 01 0008 000001 00 03 0001 00":    "gtpv2: Echo Request: Recovery at offset 8: need 5 bytes, have 4",
		"40 01 000d 000001 00 03 0001 00 05": "gtpv2: Echo Request: body at offset 8: need 9 bytes, have 5",
	})
}

func TestAMessageMayRideBehindAnother(t *testing.T) {
	const second = "40 01 0004 000002 00"
	require.Equal(t, 8, Size(testkit.Hex("50 01 0004 000001 00"+second)))
	require.Equal(t, 16, Size(testkit.Hex("40 01 0004 000001 00"+second)))
}
