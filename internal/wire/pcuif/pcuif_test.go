package pcuif

import (
	"encoding/binary"
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

var request = Data{SAPI: PDTCH, Place: Place{Frame: 0x010203, ARFCN: 9, Slot: 7, Number: 11}, Bytes: []byte{0x40, 0x94}}

// osmo-pcu itself judges the layout, in the tests of cmd/plmn.
func TestTheLargestMessageGivesTheSize(t *testing.T) {
	require.Equal(t, Size, headerSize+binary.Size(rawInfo{}))
}

func codec(b []byte) ([]byte, error) {
	var d Data
	t, err := d.Decode(b)
	return d.Encode(t), err
}

func TestAnErrorNamesTheFault(t *testing.T) {
	bad := request
	bad.Slot = 8
	testkit.RequireErrors(t, codec, map[string]string{
		"00":         "pcuif: need 4 bytes, have 1",
		"0000000005": "pcuif: a data request of 5 bytes: buffer too small",
		hex.EncodeToString(bad.Encode(DataRequest)): "pcuif: a data request with 2 bytes for timeslot 8",
	})
}

func FuzzMessage(f *testing.F) {
	testkit.FuzzCodec(f, codec, hex.EncodeToString(request.Encode(DataRequest)))
}
