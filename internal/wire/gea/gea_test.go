package gea

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/milenage"
)

func TestTheVectorsOfTS55217AndTS55226(t *testing.T) {
	for _, v := range []struct {
		key      string
		input    uint32
		downlink bool
		stream   string
	}{
		{"2bd6459f82c5bc00", 0x8e9421a3, false, "5f359709de950d0105b17b6c90194280f880b48dccdc2afeed415dbef435" +
			"4eebb21d073ccbbfb2d706bd7affd371fc96e3970d143dcb2624054826"},
		{"952c49104881ff48", 0x5064db71, false, "fdc03d738c8e14ff0320e59aaf75760799e9da78dd8f888471c4aeaac184" +
			"9633a26cd84f459d265b83d7d9b9a0b1e54f4d75e331640df19e0db0e0"},
		{"efa8b2229e720c2a", 0x4bdbd5e5, true, "4718a2adfc90590949ddadab406ec3b925f1af1214673909daab96bb4c18" +
			"b1374bb1e99445a81cc856e47c6e49e9dbb9873d0831b2175ca1e109ba"},
		{"d3c5d592327fb11c4035c6680af8c6d1", 0x0a3a59b4, false, "6e217ce41ebefb5ec8094c15974290065e42babc9ae3" +
			"5654a53085ce68dfa4426a2ff0ad4af3341006a3f84b7613acb4fbdc34"},
		{"3d43c388c9581e337ff1f97eb5c1f85e", 0x48571ab9, false, "fc7314ef00a63ed0116f236c5d25c54eec56a5b71f9f18b4d7941f84e422" +
			"acbde5eea9a204679002d14f312f3dee2a1ac917c3fbdc3696143c0f5d"},
		{"a4496a64df4f399f3b4506814a3e07a1", 0xeb04ade2, true, "2aeb5970fb06b718027d048488aaf24fb3b74ea4a6b1242ff85b108ff816" +
			"a303c72757d9aad862b835d1d287dbc141d0a28d79d87bb137cd1198cd"},
	} {
		want := testkit.Hex(v.stream)
		got := make([]byte, len(want))
		New(testkit.Hex(v.key)).Apply(got, v.input, v.downlink)
		require.Equal(t, want, got, v.key)
	}
}

func TestGEA4NeedsTheKeysOfUMTS(t *testing.T) {
	require.False(t, Keys{}.Suit(gsm.GEA4))
	require.Nil(t, Keys{}.Cipher(gsm.GEA4))
	require.NotNil(t, Keys{UMTS: true}.Cipher(gsm.GEA4))
	require.Nil(t, Keys{UMTS: true}.Cipher(gsm.GEA0))
}

// The expected key is what osmo_kdf_kc128 of libosmocore returns.
func TestKc128(t *testing.T) {
	k := Keys{
		CK: [16]byte(testkit.Hex("b40ba9a3c58b2a05bbf0d987b21bf8cb")),
		IK: [16]byte(testkit.Hex("f769bcd751044604127672711c6d3441")),
	}
	require.Equal(t, testkit.Hex("83b0c45a8ea35d53aa3b21a9b1af409e"), k.kc128())
}

func TestAUSIMsKcComesFromCKAndIK(t *testing.T) {
	v := milenage.Vector{Kc: [8]byte{9}, CK: milenage.Block{0: 1, 8: 2}, IK: milenage.Block{0: 4, 15: 8}}
	require.Equal(t, [8]byte{0: 7, 7: 8}, KeysOf(&v, true).Kc)
	require.Equal(t, v.Kc, KeysOf(&v, false).Kc)
}
