package gsup

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/milenage"
)

func FuzzMessage(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var m Message
		err := m.Decode(b)
		for _, e := range m.List {
			e.Text()
		}
		m.Vector()
		return m.Append(nil), err
	}, "08 01 08 00010100000000f1 28 01 01", "10 01 08 00010100000000f1 08 03 021032 05 07 10 01 01 12 02 012a")
}

func FuzzFrame(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		frame, err := DecodeFrame(b)
		NameIn(frame.Data)
		return frame.Append(nil), err
	}, "0001 fe 00", "0006 fe 05 0003 00 6100")
}

func TestAVectorComesBackAsItWasSent(t *testing.T) {
	quintuplet := milenage.New(milenage.TestK, milenage.TestOPc).Vector(milenage.Block{1}, 32, 0)
	triplet := &milenage.Vector{RAND: quintuplet.RAND, SRES: quintuplet.SRES, Kc: quintuplet.Kc}
	for _, v := range []*milenage.Vector{quintuplet, triplet} {
		m := Message{List: ie.List{Tuple.Of(testkit.Hex("20 01 00")), TupleOf(v)}}
		require.Equal(t, v, m.Vector(), "the first tuple is not whole")
	}
}

func TestAServerLearnsItsClientsNameAndNoticesItsSilence(t *testing.T) {
	env := driver.Options{}.NewEnv("", 0, nil)
	var up, down testkit.Line
	var ready int
	var lost error
	server := &Conn{Env: env, Stream: &down, Server: true, Ready: func() { ready++ }, Lost: func(err error) { lost = err }}
	client := &Conn{Env: env, Stream: &up, Name: "SGSN-1", Ready: func() { ready++ }}
	server.Opened()
	client.Received(slices.Concat(down.Take()...))
	server.Received(slices.Concat(up.Take()...))
	require.Equal(t, 2, ready)
	require.Equal(t, "SGSN-1", server.Name)

	for range 3 {
		require.NoError(t, lost)
		env.Advance(env.Deadline())
	}
	require.EqualError(t, lost, "the peer does not answer pings")
}
