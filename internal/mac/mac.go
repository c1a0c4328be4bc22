// Package mac is the medium access control of GPRS (TS 44.060 §7 to §9): how terminals get, share
// and give up the packet channels of a cell. [Mobile] is a terminal's side, and [PCU] the cell's.
//
// A block is sent as a datagram that bears its frame number. One on the downlink goes out when its
// period ends, and one on the uplink when its period begins. So each end has a period to spare,
// which the real clock needs. A radio never repeats or reorders a block, so both ends take a
// datagram that is out of turn for lost.
package mac

import (
	"strconv"
	"time"

	"github.com/plmn/plmn/internal/wire/rlc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
)

// MaxQueue is how many bytes of frames wait for one terminal in one direction: five seconds of four CS-2 slots.
const MaxQueue = 32 << 10

// hasRoom lets signalling in when data has filled a queue.
func hasRoom(q *rlc.Queue, f rlc.Frame) bool {
	if f.Urgent {
		return q.Bytes()+len(f.Data) <= 2*MaxQueue
	}
	return q.Bytes()+len(f.Data) <= MaxQueue
}

// silence is how long a terminal keeps a TBF on which nothing happens. T3164, T3166, T3180, T3182
// and T3190 all have this value.
const silence = 5 * time.Second

// LingerMargin is how far the network's count of T3192 may be from the terminal's. It covers an assignment's time on the way.
const LingerMargin = 100 * time.Millisecond

// Options returns the System Information 13 of our cells. T3168 and T3192 are both 500 ms.
func Options(rac uint8) rr.SystemInfo13 { return rr.SystemInfo13{RAC: rac, Countdown: 6} }

// NoGroup is the paging group of a terminal whose IMSI is not known. That one is attaching, and so listens all the time.
const NoGroup = -1

// PagingGroup returns the group of an IMSI or of its last three digits (TS 45.002 §6.5.2), or [NoGroup].
func PagingGroup(digits string) int {
	n, err := strconv.Atoi(digits[max(0, len(digits)-3):])
	if err != nil || n < 0 {
		return NoGroup
	}
	return n % rr.PagingGroups
}

// PagingPeriod returns when a message that is made now goes out on the PCH. An idle terminal
// listens once in two 51-multiframes, which is close to 24 periods.
func PagingPeriod(now rlcmac.Period, group int) rlcmac.Period {
	// lead is the time from the PCU to the air. osmo-pcu counts on it: it assigns while the terminal is still ending its uplink.
	const lead, cycle = 4, 24
	earliest := now + lead
	if group == NoGroup {
		return earliest
	}
	own := rlcmac.Period(group * cycle / rr.PagingGroups)
	return earliest + ((own-earliest)%cycle+cycle)%cycle
}
