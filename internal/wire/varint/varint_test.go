package varint

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestFieldsComeBackAsTheyWereWritten(t *testing.T) {
	wire := AppendSet(AppendFixed(Append(nil, 300), 7), []uint32{1, 3, 200})
	require.Equal(t, testkit.Hex("ac02 00000007 03 01 02 c501"), wire)

	r := Reader{Data: wire}
	require.EqualValues(t, 300, r.Uint32("number"))
	require.EqualValues(t, 7, r.Fixed("life"))
	require.Equal(t, []uint32{1, 3, 200}, r.Set("IDs", nil))
	require.NoError(t, r.Err)
	require.Zero(t, r.Left())
}

func TestAReaderKeepsItsFirstError(t *testing.T) {
	r := Reader{Data: testkit.Hex("01 ac02")}
	r.Byte("kind")
	require.Zero(t, r.Uint("lease", 299))
	require.Zero(t, r.Fixed("life"))
	require.EqualError(t, r.Err, "lease at offset 1: 300 is more than 299")
}

func FuzzSet(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		r := Reader{Data: b}
		set := r.Set("IDs", nil)
		return AppendSet(nil, set), r.Err
	}, "00", "02 ffffffff0f 00")
}
