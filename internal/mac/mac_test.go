package mac

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

func upTo(n int) (list []int) {
	for i := range n {
		list = append(list, i)
	}
	return list
}

func TestAnUplinkFromIdle(t *testing.T) {
	c := newCell(t, 4, 2, 1)
	c.phones[0].upload(0, 20)
	c.Wait(time.Second)
	require.Equal(t, []string{
		"> Channel Request",
		"< Immediate Assignment",
		"< Packet Downlink Dummy Control Block",
		"> data",
		"< Packet Downlink Dummy Control Block",
		"> data", // again, since its acknowledgement is on the way
		"< Packet Uplink Ack/Nack",
		"> Packet Control Acknowledgement",
	}, c.names())
	require.Equal(t, []int{0}, c.phones[0].up)
}

func TestADownlinkFromIdleAndAnUplinkBesideIt(t *testing.T) {
	c := newCell(t, 3, 2, 1)
	p := c.phones[0]
	p.download(0, 20)
	c.Wait(600 * time.Millisecond)
	p.upload(0, 20)
	c.Wait(time.Second)
	require.Equal(t, []string{
		"< Immediate Assignment",
		"< Packet Downlink Assignment",
		"> Packet Control Acknowledgement",
		"< data",
		"> Packet Downlink Ack/Nack",
		"< Packet Uplink Assignment",
		"> Packet Control Acknowledgement",
	}, c.names()[:7])
	require.Equal(t, 2, c.chart[5].packet.Control.(*rlcmac.UplinkAssignment).Slots.Count(), "class 10 has three and two")
	require.Equal(t, []int{0}, p.down)
	require.Equal(t, []int{0}, p.up)
}

func TestAnIdleTerminalIsCalledInItsPagingGroup(t *testing.T) {
	require.Equal(t, 901%16, PagingGroup("001010000000901"))
	require.Equal(t, NoGroup, PagingGroup(""))
	for wait := range 30 {
		c := newCell(t, 4, 2, 3)
		c.Wait(time.Duration(wait) * rlcmac.PeriodTime)
		c.phones[2].download(0, 20)
		c.Wait(time.Second)
		require.Equal(t, um.PCH, c.chart[0].Channel)
		require.EqualValues(t, 3, c.chart[0].Frame.Near(0)%24)
	}
}

func TestAnIdleCellHasNoTimerAndNoState(t *testing.T) {
	c := newCell(t, 4, 2, 3)
	require.Equal(t, node.Never, c.Env.Deadline())
	for _, p := range c.phones {
		p.upload(0, 500)
		p.download(0, 500)
	}
	c.pcu.Broadcast(numbered(um.Everyone, 0, 500).Data)
	c.Wait(5 * time.Second)
	require.Equal(t, node.Never, c.Env.Deadline())
	require.Empty(t, c.pcu.stations)
	for _, p := range c.phones {
		require.Equal(t, [][]int{{0}, {0}, {0}}, [][]int{p.up, p.down, p.broadcasts})
	}
}

func TestOfTwoEqualRequestsOneWinsAndTheOtherTriesAgain(t *testing.T) {
	c := newCell(t, 4, 2, 2)
	for _, p := range c.phones {
		c.Env.Rand = rand.New(rand.NewPCG(1, 1))
		p.upload(0, 200)
		p.access.timer.Stop()
		p.requestChannel()
	}
	c.Wait(3 * time.Second)
	require.Equal(t, 1, c.count("uplink TBF", "contention lost"))
	require.Equal(t, []int{0}, c.phones[0].up)
	require.Equal(t, []int{0}, c.phones[1].up)
}

func TestTerminalsShareAllTimeslotsOfBothLinks(t *testing.T) {
	for _, slots := range []int{1, 4, 8} {
		c := newCell(t, slots, 4, 8)
		for n := range 20 {
			for _, p := range c.phones {
				p.upload(n, 1500)
				p.download(n, 1500)
			}
		}
		c.Wait(3 * time.Second)
		c.chart = nil
		c.Wait(5 * time.Second)
		blocks := map[bool]int{}
		for _, s := range c.chart {
			if s.Channel == um.PDTCH {
				blocks[s.Uplink]++
			}
		}
		all := slots * int(5*time.Second/rlcmac.PeriodTime)
		require.Greater(t, blocks[false], all*8/10, "down on %d", slots)
		require.Greater(t, blocks[true], all*6/10, "up on %d", slots)
		require.LessOrEqual(t, max(blocks[false], blocks[true]), all)
	}
}

func TestACrowdIsServedThoughTheNumbersRunOut(t *testing.T) {
	c := newCell(t, 4, 2, 120)
	for _, p := range c.phones {
		p.upload(0, 300)
	}
	c.Wait(20 * time.Second)
	require.Positive(t, c.count("uplink TBF", "rejected"))
	for _, p := range c.phones {
		p.download(0, 300)
	}
	c.Wait(20 * time.Second)
	for i, p := range c.phones {
		require.Equal(t, [][]int{{0}, {0}}, [][]int{p.up, p.down}, "terminal %d", i)
	}
}

func TestLongDownloadsGiveUpTheirTFIsInTurn(t *testing.T) {
	c := newCell(t, 8, 4, 40)
	for n := range 60 {
		for _, p := range c.phones {
			p.download(n, 500)
		}
	}
	c.Wait(10 * time.Second)
	for i, p := range c.phones {
		require.NotEmpty(t, p.down, "terminal %d", i)
	}
}

func TestFramesForATerminalThatHasGoneAreDroppedAndReported(t *testing.T) {
	c := newCell(t, 4, 2, 1)
	p := c.phones[0]
	c.delays = func() []time.Duration { return nil }
	p.upload(0, 100)
	p.download(0, 100)
	c.Wait(30 * time.Second)
	require.Equal(t, 1, p.unreachable)
	require.Equal(t, 1, c.count("drop", "the cell is out of reach"))
	require.Equal(t, node.Never, c.Env.Deadline())
}

func TestAMoveReleasesTheTBFsAndKeepsTheFramesToSend(t *testing.T) {
	c := newCell(t, 4, 2, 1)
	p := c.phones[0]
	p.upload(0, 1500)
	p.download(0, 1500)
	c.Wait(400 * time.Millisecond)
	require.NotNil(t, p.Mobile.up)
	p.Leave()
	require.Equal(t, 1500, c.pcu.Flush(p.addr, p.tlli))
	c.Wait(10 * time.Second)
	require.Empty(t, p.up)

	p.Tune(&um.Block{Frame: (c.pcu.now() - 1).Frame()}, c.pcu.options)
	c.Wait(2 * time.Second)
	require.Equal(t, []int{0}, p.up)
	require.Empty(t, p.down)
}

func TestNewTBFsKeepToTheTimeslotsThatAreLeft(t *testing.T) {
	c := newCell(t, 4, 2, 1)
	for n := range 20 {
		c.phones[0].download(n, 20)
		c.Wait(300 * time.Millisecond)
		if n == 5 {
			c.pcu.Carrier.Slots = 1
		}
	}
	require.EqualValues(t, 7, c.chart[len(c.chart)-1].Slot)
}

func TestAFullQueueDropsDataButNotSignalling(t *testing.T) {
	c := newCell(t, 4, 4, 1)
	p := c.phones[0]
	for n := range 40 {
		p.download(n, 1024)
	}
	urgent := numbered(p.tlli, 99, 50)
	urgent.Urgent = true
	c.pcu.Send(p.addr, 0, urgent)
	c.Wait(10 * time.Second)
	require.Equal(t, append([]int{99}, upTo(32)...), p.down)
	require.Equal(t, 8, c.count("drop", "radio queue full"))
}

// breaks counts the places at which frames do not follow each other.
func breaks(got []int, sent int) (repeats, gaps int) {
	next := 0
	for _, n := range append(slices.Clone(got), sent) {
		switch {
		case n < next:
			repeats++
		case n > next:
			gaps++
		}
		next = n + 1
	}
	return repeats, gaps
}

// A frame comes twice only if its TBF was released and the next sent it again. It is missing only if that was counted.
func TestEachFrameComesOnceAndInOrderOrItsTBFIsReleased(t *testing.T) {
	const frames = 30
	whole := 0
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 0))
		c := newCell(t, 1+r.IntN(8), rlcmac.Coding(1+r.IntN(4)), 1+r.IntN(3))
		loss, disorder := r.Float64()*r.Float64(), r.Float64()*float64(r.IntN(2))/5
		c.delays = func() (copies []time.Duration) {
			if r.Float64() >= loss {
				copies = append(copies, time.Microsecond)
			}
			if r.Float64() < disorder {
				copies = append(copies, time.Duration(r.Int64N(int64(time.Second))))
			}
			return copies
		}
		for n := range frames {
			for _, p := range c.phones {
				p.upload(n, 4+r.IntN(600))
				c.Wait(time.Duration(r.IntN(3)*r.IntN(500)) * time.Millisecond)
				p.download(n, 4+r.IntN(600))
			}
		}
		c.Wait(time.Hour)
		require.Equal(t, node.Never, c.Env.Deadline(), "seed %d", seed)

		released := map[string]int{}
		for e, n := range c.Env.Counts() {
			if e.Outcome != "completed" {
				released[e.Kind] += int(n)
			}
		}
		dropped := c.count("drop", "the cell is out of reach") + c.count("drop", "the terminal is out of reach")
		var upRepeats, downRepeats, gaps int
		for _, p := range c.phones {
			require.NotContains(t, append(p.up, p.down...), -1, "seed %d", seed)
			repeats, missing := breaks(p.up, frames)
			upRepeats += repeats
			gaps += missing
			repeats, missing = breaks(p.down, frames)
			downRepeats += repeats
			gaps += missing
		}
		require.LessOrEqual(t, upRepeats, released["uplink TBF"], "seed %d", seed)
		require.LessOrEqual(t, downRepeats, released["downlink TBF"], "seed %d", seed)
		require.LessOrEqual(t, gaps, dropped, "seed %d", seed)
		if loss < 0.2 {
			require.Zero(t, gaps, "seed %d", seed)
		}
		if upRepeats+downRepeats+gaps == 0 {
			whole++
		}
	}
	require.Greater(t, whole, 30)
}
