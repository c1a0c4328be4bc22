package sndcp

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/node"
)

func split(t *testing.T, s *Sender, packet []byte, n201 int) (segments []*Segment) {
	t.Helper()
	s.Split(new([]byte), 5, packet, n201, func(b []byte) {
		require.LessOrEqual(t, len(b), n201)
		segment := new(Segment)
		require.NoError(t, segment.Decode(slices.Clone(b)))
		segments = append(segments, segment)
	})
	return segments
}

func TestSegmentsJoinInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var sender Sender
	var receiver Receiver
	for range 200 {
		packet := make([]byte, 1+random.IntN(MaxPacket))
		for i := range packet {
			packet[i] = byte(random.Uint32())
		}
		segments := split(t, &sender, packet, 140+random.IntN(1000))
		random.Shuffle(len(segments), func(i, j int) { segments[i], segments[j] = segments[j], segments[i] })
		for i, segment := range segments {
			got, err := receiver.Add(0, segment)
			require.NoError(t, err)
			if i < len(segments)-1 {
				require.Nil(t, got)
			} else {
				require.Equal(t, packet, got)
			}
		}
	}
}

func TestAnOldSegmentIsNotJoinedToALaterPacketWithItsNumber(t *testing.T) {
	var r Receiver
	_, _ = r.Add(0, split(t, new(Sender), make([]byte, 200), 140)[0])
	got, err := r.Add(node.Time(patience+1), split(t, new(Sender), make([]byte, 200), 140)[1])
	require.NoError(t, err)
	require.Nil(t, got)
}

func FuzzSegment(f *testing.F) {
	testkit.FuzzCodec(f, func(b []byte) ([]byte, error) {
		var s Segment
		err := s.Decode(b)
		_, _ = new(Receiver).Add(0, &s)
		return s.Append(nil), err
	}, "65 00 0000 abcd", "75 00 0123 ab", "25 1123 cd")
}
