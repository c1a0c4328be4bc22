package bssgp

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

const uplink = "01 c0000001 000004 08 88 00f110000101 0385 0e 83 01c001"

func recode(b []byte) ([]byte, error) {
	var p PDU
	err := p.Decode(b)
	for _, e := range p.List {
		e.Text()
	}
	return p.Append(nil), err
}

func FuzzPDU(f *testing.F) {
	testkit.FuzzCodec(f, recode, uplink, "22 04 82 0385 07 81 08 08 88 00f110000101 0385",
		"06 0d 88 0910100000000010 1b 86 00f110000101 18 83 000020", "41 07 81 05 04 82 0009", "7f 99 81 00")
}

func TestUnitdataHasItsTLLIBeforeItsElements(t *testing.T) {
	var p PDU
	wire := testkit.Hex(uplink)
	require.NoError(t, p.Decode(wire))
	require.EqualValues(t, 0xc0000001, p.TLLI)
	require.Equal(t, "001-01-1-1-901", p.Echo(Cell).Text())
	require.Equal(t, testkit.Hex("01c001"), p.Get(LLC))
	require.Zero(t, testing.AllocsPerRun(10, func() { _ = p.Decode(wire) }))
}

func TestErrorsSayWhatAndWhere(t *testing.T) {
	testkit.RequireErrors(t, recode, map[string]string{
		"":                "bssgp: empty PDU",
		"01 c00000":       "bssgp: UL-UNITDATA: header at offset 0: need 8 bytes, have 4",
		"22 04 82 0385":   "bssgp: BVC-RESET: Cause is missing or too short",
		"24 04 0100 0385": "bssgp: BVC-UNBLOCK: BVCI at offset 1: need 259 bytes, have 5",
	})
}
