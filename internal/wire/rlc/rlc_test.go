package rlc

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/wire/rlcmac"
)

func queueOf(sizes ...int) (q *Queue, frames [][]byte) {
	q = new(Queue)
	for i, size := range sizes {
		frame := make([]byte, size)
		for j := range frame {
			frame[j] = byte(i*31 + j + j>>8)
		}
		frames = append(frames, frame)
		q.Push(Frame{TLLI: 1, Data: frame})
	}
	return q, frames
}

// overTheAir returns a block as its receiver has it.
func overTheAir(t *testing.T, data rlcmac.Data, uplink bool) *rlcmac.Data {
	t.Helper()
	var b rlcmac.Block
	require.NoError(t, b.Decode((&rlcmac.Block{Uplink: uplink, Data: data}).Append(nil), uplink))
	return &b.Data
}

func keepIn(list *[][]byte) func([]byte) {
	return func(frame []byte) { *list = append(*list, slices.Clone(frame)) }
}

// The cases are those of TS 44.060 annex B, for CS-1. Each octet is: length (6), more (1), last (1).
func TestWhereFramesEndInBlocks(t *testing.T) {
	for name, c := range map[string]struct {
		sizes []int
		want  [][]byte
	}{
		"a frame ends in the middle, and so does the next": {[]int{31, 5, 9}, [][]byte{{}, {11<<2 | 2, 5<<2 | 3}, {7<<2 | 1}}},
		"the length pushes the last byte out":              {[]int{20, 4}, [][]byte{{0<<2 | 1}, {1<<2 | 2, 4<<2 | 1}}},
		"frames fill the block with their lengths":         {[]int{7, 11, 4}, [][]byte{{7<<2 | 2, 11<<2 | 1}, {4<<2 | 1}}},
		"the last frame fills the final block":             {[]int{40}, [][]byte{{}, {}}},
		"it does so after another":                         {[]int{7, 12}, [][]byte{{7<<2 | 3}}},
	} {
		q, frames := queueOf(c.sizes...)
		s := NewSender(q, rlcmac.CS1)
		var r Receiver
		var lengths, got [][]byte
		for !r.Done() {
			b := overTheAir(t, s.Next(0), false)
			lengths = append(lengths, b.Lengths)
			r.Add(b, keepIn(&got))
		}
		require.Equal(t, c.want, lengths, name)
		require.Equal(t, frames, got, name)
	}
}

// TS 44.060 §9.3.1.
func TestTheCountdownCountsPeriods(t *testing.T) {
	for slots, want := range map[int][]uint8{1: {15, 15, 15, 15, 3, 2, 1, 0}, 2: {15, 3, 3, 2, 2, 1, 1, 0}} {
		q, _ := queueOf(160)
		s := NewSender(q, rlcmac.CS1)
		s.CountdownFrom = 3
		s.Slots = slots
		var got []uint8
		for range want {
			got = append(got, s.Next(0).Countdown)
			if got[len(got)-1] == 2 {
				q.Push(Frame{TLLI: 1, Data: []byte("too late for this TBF")})
			}
		}
		require.Equal(t, want, got)
	}
}

func TestSignallingPassesOnlyFramesThatHaveNotBegun(t *testing.T) {
	q, frames := queueOf(30, 30, 30)
	s := NewSender(q, rlcmac.CS1)
	var r Receiver
	var got [][]byte
	r.Add(overTheAir(t, s.Next(0), false), keepIn(&got))
	q.Push(Frame{TLLI: 1, Data: []byte("first"), Urgent: true})
	q.Push(Frame{TLLI: 1, Data: []byte("second"), Urgent: true})
	q.Push(Frame{TLLI: 2, Data: []byte("for the next TBF"), Urgent: true})
	for !r.Done() {
		r.Add(overTheAir(t, s.Next(0), false), keepIn(&got))
	}
	require.Equal(t, [][]byte{frames[0], []byte("first"), []byte("second"), frames[1], frames[2]}, got)
	s.Acknowledge(r.Ack(), 0)
	require.Equal(t, 1, q.Len())
}

func TestTheWindowStallsAndThenRepeatsItsOldestBlock(t *testing.T) {
	q, _ := queueOf(1500, 1500)
	s := NewSender(q, rlcmac.CS1)
	for i := range Window {
		require.EqualValues(t, i, s.Next(rlcmac.Period(i)).BSN)
	}
	require.Equal(t, None, s.Backlog())
	b := s.Next(Window)
	require.True(t, b.Stalled)
	require.Zero(t, b.BSN)

	require.False(t, s.Acknowledge(rlcmac.Ack{Next: Window + 1, Bitmap: 1<<64 - 1}, Window), "it names a block that was not sent")
	require.True(t, s.Acknowledge(rlcmac.Ack{Next: 3, Bitmap: 0b101}, 2))
	require.EqualValues(t, 1, s.Next(Window+1).BSN, "the lost one")
	require.EqualValues(t, Window, s.Next(Window+1).BSN)
}

func TestNoMoreFramesAreOnTheirWayThanLLCRemembers(t *testing.T) {
	q, _ := queueOf(slices.Repeat([]int{38}, 100)...)
	s := NewSender(q, 4)
	var r Receiver
	var got [][]byte
	for now := range rlcmac.Period(2 * Window) {
		r.Add(overTheAir(t, s.Next(now), false), keepIn(&got))
	}
	require.True(t, s.Stalled())
	require.Less(t, len(got), 32)
}

func TestEachFrameComesOnceAndInOrderUnderAnyLoss(t *testing.T) {
	for seed := range uint64(400) {
		r := rand.New(rand.NewPCG(seed, 0))
		sizes := make([]int, 1+r.IntN(20))
		for i := range sizes {
			sizes[i] = 1 + r.IntN([]int{10, 60, MaxFrame}[r.IntN(3)])
		}
		q, frames := queueOf(sizes...)
		s := NewSender(q, rlcmac.CS1)
		uplink, loss := r.IntN(2) == 0, 0.9*r.Float64()
		if uplink {
			s.CountdownFrom = r.IntN(16)
			s.Slots = 1 + r.IntN(2)
		}
		var receiver Receiver
		var observer Observer
		observer.Restart(nil)
		var got, overheard [][]byte
		for now := rlcmac.Period(0); !s.Done(); now++ {
			require.Less(t, now, rlcmac.Period(100_000), "seed %d", seed)
			s.Coding = rlcmac.Coding(1 + r.IntN(4))
			s.NamesItself = uplink && r.IntN(4) == 0
			block := overTheAir(t, s.Next(now), uplink)
			if r.Float64() >= loss {
				receiver.Add(block, keepIn(&got))
				observer.Add(block, keepIn(&overheard))
			}
			if r.IntN(8) == 0 && r.Float64() >= loss {
				s.Acknowledge(receiver.Ack(), now-rlcmac.Period(r.IntN(6)))
			}
			require.GreaterOrEqual(t, len(got)+q.Len(), len(frames), "seed %d: a frame has left the queue before it has come", seed)
		}
		require.Equal(t, frames, got, "seed %d", seed)
		require.Equal(t, frames, overheard, "seed %d", seed)
		require.Zero(t, q.Bytes())
	}
}

func TestAnObserverLosesOnlyTheFramesAroundAGap(t *testing.T) {
	q, frames := queueOf(slices.Repeat([]int{95}, 40)...)
	s := NewSender(q, rlcmac.CS1)
	var receiver Receiver
	var observer Observer
	var got [][]byte
	for i := 0; !s.Done(); i++ {
		block := overTheAir(t, s.Next(0), false)
		receiver.Add(block, func([]byte) {})
		s.Acknowledge(receiver.Ack(), 0)
		if i != 7 {
			observer.Add(block, keepIn(&got))
		}
	}
	require.Equal(t, slices.Delete(frames, 1, 2), got)
}

func TestABroadcastIsHeardOnceFromAnyOfItsCopies(t *testing.T) {
	_, frames := queueOf(MaxFrame, 5, 100, 60)
	var l Listener
	var got [][]byte
	for i, frame := range frames {
		for nth := range 2 {
			for _, b := range Broadcast(frame, rlcmac.CS1) {
				isLost := i == 0 && int(b.BSN)%2 == nth || i == 2 && b.BSN == 1
				if !isLost {
					l.Add(overTheAir(t, b, false), keepIn(&got))
				}
			}
		}
	}
	require.Equal(t, slices.Delete(frames, 2, 3), got)
}

func TestAListenerThatBeginsInTheMiddleOfABroadcastHearsTheNext(t *testing.T) {
	_, frames := queueOf(100, 100, 100)
	var l Listener
	var got [][]byte
	for i, frame := range frames {
		for _, b := range Broadcast(frame, 2) {
			if i > 0 || b.BSN >= 2 {
				l.Add(overTheAir(t, b, false), keepIn(&got))
			}
		}
	}
	require.Equal(t, frames[1:], got[len(got)-2:], "one before them is made of two, and fails its checksum")
}

// FuzzObserver checks that no run of blocks gives a frame that is too long.
func FuzzObserver(f *testing.F) {
	f.Add(bytes.Repeat([]byte{0, 0, 1}, 100))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var observer Observer
		var listener Listener
		check := func(frame []byte) { require.LessOrEqual(t, len(frame), MaxFrame) }
		for raw := range slices.Chunk(stream, rlcmac.CS1.Size()) {
			var b rlcmac.Block
			if b.Decode(raw, false) == nil && b.Control == nil {
				observer.Add(&b.Data, check)
				listener.Add(&b.Data, check)
			}
		}
	})
}
