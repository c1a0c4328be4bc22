package csn

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

type sample struct {
	small   uint8
	present bool
	wide    uint16
}

func (s *sample) code(c *Coder) {
	Uint(c, &s.small, 3)
	c.Fixed(1, 0, "an extension")
	if c.Bool(&s.present) {
		Uint(c, &s.wide, 13)
	}
}

func TestOneFunctionWritesAndReads(t *testing.T) {
	want := sample{small: 5, present: true, wide: 0x1001}
	w, b := Writer([]byte{0xee}, 4)
	want.code(&w)
	require.Equal(t, testkit.Hex("ee ac 00 6b 2b"), b, "18 bits, and then what is left of the padding")

	var got sample
	r := Reader(b[1:])
	got.code(&r)
	require.NoError(t, r.Err())
	require.Equal(t, want, got)
}

func TestAnErrorSaysWhere(t *testing.T) {
	for input, want := range map[string]string{
		"ac00": "at bit 5: need 13 bits, have 11",
		"10":   "at bit 3: an extension is not supported",
	} {
		r := Reader(testkit.Hex(input))
		new(sample).code(&r)
		require.EqualError(t, r.Err(), want)
	}
}
