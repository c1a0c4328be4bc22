package pcuif

import (
	"math/bits"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
)

// Info is what a BTS tells its PCU: the cell, its packet channels, and the way to the SGSN.
type Info struct {
	Cell  gsm.Cell
	ARFCN uint16
	Slots rlcmac.Slots
	// Coding is what each TBF begins with, and the fastest that the PCU may use.
	Coding rlcmac.Coding
	// T3193 is how long after a downlink TBF the PCU takes the terminal to be on the packet channel.
	T3193 time.Duration

	// NSEI also serves as the NS-VCI.
	NSEI, BVCI uint16
	// Port is the PCU's own end of Gb.
	Port uint16
	SGSN netip.AddrPort
}

type rawTransceiver struct {
	ARFCN    uint16
	Channels uint8 // the lowest bit is timeslot 0
	_        [5]byte
	Slots    [rlcmac.Timeslots]struct {
		TrainingSequence uint8
		_                [12]byte // for frequency hopping
	}
}

type rawInfo struct {
	Version, Flags uint32
	Transceivers   [8]rawTransceiver
	BSIC           uint8
	MCC, MNC       uint16
	MNCHas3Digits  bool
	LAC, RAC, NSEI uint16
	NSTimers       [7]uint8
	CellTimers     [11]uint8

	CellID, PagingRepeatTime uint16
	PagingRepeats            uint8
	BVCI                     uint16

	T3142, T3169, T3191, T3193, T3195 uint8 // seconds, but T3193 in 10 ms
	N3101, N3103, N3105, Countdown    uint8
	DownlinkHold, UplinkHold          uint16
	Coding, EdgeCoding                uint8

	VCIs, Ports, SGSNPorts [2]uint16
	AddressTypes           [2]uint8
	Addresses              [2][16]byte
}

// Encode returns the message. The timers that Info does not have are osmo-bsc's defaults.
func (i *Info) Encode() []byte {
	const active, firstCoding, ipv4, ipv6 = 1, 16, 0x04, 0x29
	mcc, mnc, _ := strings.Cut(i.Cell.RAI.PLMN.String(), "-")
	raw := rawInfo{
		Version: Version,
		Flags:   active | (1<<i.Coding-1)<<firstCoding,
		BSIC:    rr.TrainingSequence,
		MCC:     number(mcc), MNC: number(mnc), MNCHas3Digits: len(mnc) == 3,
		LAC: i.Cell.RAI.LAC, RAC: uint16(i.Cell.RAI.RAC), CellID: i.Cell.ID,
		NSEI: i.NSEI, BVCI: i.BVCI,

		NSTimers:   [7]uint8{3, 3, 3, 3, 30, 3, 10},
		CellTimers: [11]uint8{3, 3, 3, 3, 3, 10, 3, 10, 3, 10, 3},
		T3142:      20, T3169: 5, T3191: 5, T3195: 5,
		T3193: uint8(i.T3193 / (10 * time.Millisecond)),
		N3101: 10, N3103: 4, N3105: 8, Countdown: rlcmac.NoCountdown,
		Coding: uint8(i.Coding), EdgeCoding: 1,
	}
	carrier := &raw.Transceivers[0]
	carrier.ARFCN = i.ARFCN
	carrier.Channels = bits.Reverse8(uint8(i.Slots))
	for slot := range carrier.Slots {
		carrier.Slots[slot].TrainingSequence = rr.TrainingSequence
	}

	raw.VCIs[0] = i.NSEI
	raw.Ports[0] = i.Port
	raw.SGSNPorts[0] = i.SGSN.Port()
	raw.AddressTypes[0] = ipv4
	if i.SGSN.Addr().Is6() {
		raw.AddressTypes[0] = ipv6
	}
	copy(raw.Addresses[0][:], i.SGSN.Addr().AsSlice())
	return encode(infoIndication, raw)
}

func number(digits string) uint16 {
	n, _ := strconv.ParseUint(digits, 10, 16)
	return uint16(n)
}
