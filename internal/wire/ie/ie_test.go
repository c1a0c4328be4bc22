package ie

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestBothFormsOfLength(t *testing.T) {
	table := NewTable()
	small := table.Define(1, "Small", 2, Decimal)
	long := table.Define(2, "Long", 0, Payload)
	list := List{small.Uint(258), long.Of(nil), long.Of(make([]byte, 200))}
	for form, head := range map[LengthForm]string{OneByte: "01 02 0102 02 c8", Extensible: "01 82 0102 02 00c8"} {
		wire := list.Append(nil, form)
		require.Equal(t, append(testkit.Hex(head), make([]byte, 200)...), wire)

		got, err := table.Decode(nil, form, wire, 0)
		require.NoError(t, err)
		require.EqualValues(t, 258, got.Uint(small))
		require.Equal(t, "200 bytes", got[1].Text())
	}
}

func TestAnElementThatIsTooShortCountsAsMissing(t *testing.T) {
	d := NewDef("Wide", 2, Decimal)
	list := List{d.Of([]byte{7})}
	require.False(t, list.Has(d))
	require.EqualError(t, list.Require([]*Def{d}), "Wide is missing or too short")
	require.Equal(t, "07", list[0].Text())
}

func FuzzList(f *testing.F) {
	table := NewTable()
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		list, err := table.Decode(nil, Extensible, b, 0)
		return list.Append(nil, Extensible), err
	}, "01 82 0102 09 80")
}
