package cacheproto

import (
	"bytes"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/wire/varint"
)

func TestADatagramJoinedFromTwoIsRefused(t *testing.T) {
	a := Split(bytes.Repeat([]byte("ab"), 500))[0]
	b := Split(bytes.Repeat([]byte("ba"), 500))[0]
	_, err := Unseal(slices.Concat(a[:500], b[500:]))
	require.ErrorContains(t, err, "CRC")
}

func TestPiecesOfTwoLivesOfASenderDoNotMix(t *testing.T) {
	budget := 1 << 22
	carrier := func(emit func([]byte)) *Carrier { // each draws the same random numbers
		return &Carrier{Env: driver.Options{}.NewEnv("", 0, nil), Retry: time.Second, Budget: &budget, Emit: emit}
	}
	var pieces, got [][]byte
	old := bytes.Repeat([]byte("o"), 2000)
	fresh := bytes.Repeat([]byte("n"), 2000)
	for _, message := range [][]byte{old, fresh} {
		carrier(func(b []byte) { pieces = append(pieces, b) }).Send(message)
	}
	receiver := carrier(func([]byte) {})
	for _, piece := range slices.Delete(pieces, 1, 2) { // the old life's last is lost
		message, err := receiver.Receive(piece, true)
		require.NoError(t, err)
		got = append(got, message)
	}
	require.Equal(t, [][]byte{nil, nil, fresh}, got)
}

// FuzzCarrier gives a carrier any two datagrams, while it is sending. Afterwards it must hold no memory.
func FuzzCarrier(f *testing.F) {
	more := varint.AppendFixed([]byte{byte(More)}, crc32.ChecksumIEEE(make([]byte, 20_000)))
	f.Add([]byte{byte(Piece), 0, 0, 0, 1, 0, 2, 9}, []byte{byte(Piece), 0, 0, 0, 1, 1, 2, 9})
	f.Add(slices.Concat(more, []byte{1, 1}), slices.Concat(more, []byte{0}))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		const whole = 1 << 22
		budget, env := whole, driver.Options{}.NewEnv("", 0, nil)
		c := Carrier{Env: env, Retry: time.Second, Budget: &budget, Emit: func(b []byte) { require.LessOrEqual(t, len(b), MaxDatagram) }}
		c.Send(make([]byte, 20_000))
		_, _ = c.Receive(first, true)
		_, _ = c.Receive(second, true)
		for range 100 {
			env.Advance(env.Now().Add(time.Second))
		}
		require.Equal(t, whole, budget)
	})
}
