package sgsn_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/ns"
)

// shares sends frames of 60 strangers, and returns how many datagrams each socket has got in answer.
func (b *bench) shares(sockets ...*testkit.Socket) (counts []int) {
	counts = make([]int, len(sockets))
	for _, s := range sockets {
		s.Heard()
	}
	for n := range uint32(60) {
		b.tlli = gsm.RandomTLLI(n)
		b.sendFrame(new(llc.Link).AppendUI(nil, llc.GMM, nil))
		for i, s := range sockets {
			counts[i] += len(s.Heard())
		}
	}
	return counts
}

func TestTheNSVCsOfAnNSEShareItsLoadWhileTheyAreUnblocked(t *testing.T) {
	b := newBench(t)
	second := testkit.NewSocket(t, b.driver, "127.0.9.2:23000")
	second.Send(gb, testkit.Hex("02 00 81 01 01 82 0001 04 82 0384"))
	second.Send(gb, testkit.Hex("06"))
	require.Equal(t, []int{30, 30}, b.shares(b.bss, second))
	b.exchange("04 00 81 01 01 82 0001", "05 01 82 0001")
	require.Equal(t, []int{60, 0}, b.shares(b.bss, second))
}

func TestSNSFollowsTheWeightsAndTheirChanges(t *testing.T) {
	const nsei, first, other = "04 82 0384", "7f000901 59d8", "7f000902 59d8"
	b := newBench(t)
	second := testkit.NewSocket(t, b.driver, "127.0.9.2:23000")
	b.exchange("12"+nsei+"0a 01 07 0008 09 0001", "13"+nsei+"00 81 0e")
	b.exchange("12"+nsei+"0a 01 07 0001 08 0002", "13"+nsei+"00 81 10")
	b.exchange("12"+nsei+"0a 01 07 0008 08 0002", "13"+nsei)
	b.exchange("0f 01"+nsei+"05 88"+first+"00 01", "10"+nsei+"00 81 11")
	b.exchange("12"+nsei+"0a 01 07 0008 08 0002", "13"+nsei)
	b.exchange("0f 00"+nsei+"05 88"+first+"01 01", "10"+nsei)
	b.bss.Send(gb, testkit.Hex("0f 01"+nsei+"05 88"+other+"00 02"))
	require.Equal(t, testkit.Hex("0f 01"+nsei+"05 88 7f000101 086d 01 01"), b.bss.Heard()[1].Data)
	b.bss.Send(gb, testkit.Hex("10"+nsei))
	b.exchange("00 00 0000 22 04 82 0385 07 81 08 08 88 00f110000101 0385", "00 00 0000 23 04 82 0385")
	require.Equal(t, []int{20, 40}, b.shares(b.bss, second))

	b.exchange("0e"+nsei+"07 05 88"+first+"01 04", "0c"+nsei+"07")
	require.Equal(t, []int{40, 20}, b.shares(b.bss, second))
	b.exchange("11"+nsei+"08 0b 01 7f000909", "0c"+nsei+"08 00 81 13 0b 01 7f000909")
	b.exchange("11"+nsei+"09 0b 01 7f000902", "0c"+nsei+"09")
	require.Equal(t, []int{60, 0}, b.shares(b.bss, second))
	b.exchange("0d"+nsei+"0a 05 88"+other+"01 04", "0c"+nsei+"0a")
	require.Equal(t, []int{32, 28}, b.shares(b.bss, second), "60 selectors, in turns of four")
}

func TestABSSThatOnlySaysAliveIsAskedForItsCells(t *testing.T) {
	b := newBench(t)
	b.bss = testkit.NewSocket(t, b.driver, "127.0.9.2:23000")
	b.bss.Send(gb, testkit.Hex("0a"))
	require.Equal(t, []byte{byte(ns.AliveAck)}, b.bss.Heard()[0].Data)
	b.wait(time.Second)
	require.Equal(t, bssgp.Reset, b.heard()[0].Type)
}

func TestRIMToAnUnknownCellGetsAStatus(t *testing.T) {
	b := newBench(t)
	here := gsm.DecodeCell(cell)
	b.sendGb(bssgp.Signalling, bssgp.NewInquiry(gsm.Cell{RAI: here.RAI, ID: 5}, here, 1))
	require.EqualValues(t, bssgp.CauseUnknownDestination, b.heard()[0].Uint(bssgp.Cause))
}
