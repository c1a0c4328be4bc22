package gsm

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func unhex(digits string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	return b
}

func TestPLMNDigits(t *testing.T) {
	for text, coded := range map[string]string{"123-456": "21 63 54", "123-45": "21 f3 54", "001-01": "00 f1 10", "001-001": "00 11 00"} {
		p, err := ParsePLMN(text)
		require.NoError(t, err)
		cell := Cell{RAI{p, 0x0102, 3}, 4}
		require.Equal(t, unhex(coded+"0102 03 0004"), cell.Append(nil))
		require.Equal(t, text+"-258-3-4", DecodeCell(unhex(coded+"0102 03 0004")).String())
	}
}

func TestEveryDigitSurvives(t *testing.T) {
	const digits = "0012345678901230"
	for n := 6; n <= 15; n++ {
		imsi, err := ParseIMSI(digits[:n])
		require.NoError(t, err)
		decoded, err := DecodeIMSI(imsi.Append(nil))
		require.NoError(t, err)
		require.Equal(t, digits[:n], decoded.String())
		id, err := DecodeIdentity(imsi.Identity().Append(nil))
		require.NoError(t, err)
		require.Equal(t, imsi, id.IMSI())
	}
	for coded, id := range map[string]Identity{
		"0a 10 32 54 76 98 10 32":    {Kind: KindIMEI, Digits: digits[:15]},
		"03 10 32 54 76 98 10 32 f0": {Kind: KindIMEISV, Digits: digits},
		"f4 e0 01 02 03":             PTMSI(0xe0010203).Identity(),
	} {
		require.Equal(t, unhex(coded), id.Append(nil))
		decoded, err := DecodeIdentity(unhex(coded))
		require.NoError(t, err)
		require.Equal(t, id, decoded)
	}
}

func FuzzIdentities(f *testing.F) {
	for _, seed := range []string{"00 01 01 00 00 00 00 f1", "03 77 65 62 02 65 75", "f1 21 0a 2d 00 02", "f4 e0 01 02 03"} {
		f.Add(unhex(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if imsi, err := DecodeIMSI(b); err == nil {
			again, _ := ParseIMSI(imsi.String())
			require.Equal(t, imsi, again)
		}
		if apn, err := DecodeAPN(b); err == nil {
			again, _ := DecodeAPN(apn.Append(nil))
			require.Equal(t, apn, again)
		}
		if address, err := DecodePDPAddress(b); err == nil {
			again, _ := DecodePDPAddress(address.Append(nil))
			require.Equal(t, address, again)
		}
		if id, err := DecodeIdentity(b); err == nil {
			require.LessOrEqual(t, len(id.Append(nil)), len(b))
		}
		if p, err := ParsePLMN(string(b)); err == nil {
			require.Equal(t, string(b), p.String())
		}
	})
}
