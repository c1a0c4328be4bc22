package mmcontext

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
)

// The keys of test set 1 of TS 35.208, and what follows the vectors.
const (
	ckAndIK = "b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441"
	kc      = "eae4be823af9a08b"
	tail    = "0a05 02 e530 000b 23 09 3335870901214365f7"
)

func recode(b []byte) ([]byte, error) {
	c, err := Decode(b)
	return c.Append(nil), err
}

func FuzzContext(f *testing.F) {
	testkit.FuzzCodec(f, recode, "fa 03"+ckAndIK+"0000"+tail, "fa 43"+kc+tail)
}

func TestEachSecurityModeGivesTheKeyAndWhatFollowsTheVectors(t *testing.T) {
	for text, algorithm := range map[string]gsm.Cipher{
		"fa 0b" + ckAndIK + "0003 aabbcc":       gsm.GEA3,
		"fa 53" + kc + strings.Repeat("11", 56): gsm.GEA3,
		"fa 8f" + ckAndIK + "0003 aabbcc":       gsm.GEA0,
		"fa cb" + kc + "0003 aabbcc":            gsm.GEA3,
	} {
		c, err := Decode(testkit.Hex(text + tail))
		require.NoError(t, err)
		require.Equal(t, testkit.Hex(kc), c.Keys.Kc[:])
		require.Equal(t, Context{c.Keys, 2, algorithm, [2]byte{0x0a, 0x05}, []byte{0xe5, 0x30}, "3537890101234567"}, c)
	}
	testkit.RequireErrors(t, recode, map[string]string{"fa 4b" + kc: "gtp: MM Context: triplets at offset 10: need 28 bytes, have 0"})
}
