package scenario

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/node"
)

func TestEachProcedureRunsOverRLC(t *testing.T) {
	testkit.Each(t, "procedures/*.yaml", func(t *testing.T, path string) {
		plan := load(t, path)
		require.NoError(t, plan.Network.Radio.SetShorthand("rlc"))
		simulation{seed: 1}.pass(t, plan)
	})
}

// numbers returns a plug that keeps the number with which each datagram begins.
func numbers(list *[]uint32) *driver.Plug {
	return &driver.Plug{Out: func(raw []byte) {
		var p inet.Packet
		if p.Decode(raw) == nil {
			d, _ := p.Datagram()
			*list = append(*list, binary.BigEndian.Uint32(d.Data))
		}
	}}
}

func TestLostBlocksLoseAndReorderNoIPPacket(t *testing.T) {
	const packets = 1000
	for i, radio := range []string{"rlc loss 10%", "rlc loss 10% burst 100ms", "rlc slots 2 coding 4 loss 10%"} {
		t.Run(radio, func(t *testing.T) {
			t.Parallel()
			var up, down, want []uint32
			c := config.Default()
			c.Radio, _ = c.Radio.Changed(radio)
			require.NoError(t, c.Check())
			d := virtual.New(driver.Options{Seed: uint64(i)})
			n, err := network.New(network.Options{Config: &c, Driver: d, Subscribers: 1, Gi: numbers(&up)})
			require.NoError(t, err)
			defer n.Close()
			s := stage.New(n)
			require.NoError(t, s.Up(t.Context()))
			group, err := s.Add(stage.Spec{Name: "a"})
			require.NoError(t, err)
			phone := group[0]
			phone.Plug = numbers(&down)
			phone.Config.Device.Name = "plug"
			require.NoError(t, phone.SwitchOn())
			require.NoError(t, s.Do(t.Context(), "a attach").Err)

			near, far := netip.MustParseAddrPort("10.45.0.2:9"), netip.MustParseAddrPort("192.0.2.1:9")
			r := driver.NewRand(0, "traffic", i)
			for number := range uint32(packets) {
				want = append(want, number)
				data := append(binary.BigEndian.AppendUint32(nil, number), make([]byte, r.IntN(1400))...)
				phone.Plug.In(inet.Datagram{Src: near, Dst: far, Data: data}.Append(nil))
				testkit.Pass(t, d, time.Duration(r.IntN(3)*r.IntN(1000))*time.Millisecond)
				n.Gi.In(inet.Datagram{Src: far, Dst: near, Data: data}.Append(nil))
				testkit.Pass(t, d, time.Duration(r.IntN(3)*r.IntN(1000))*time.Millisecond)
			}
			testkit.Pass(t, d, time.Minute)
			require.Equal(t, want, up)
			require.Equal(t, want, down)
			require.Greater(t, s.Counts()["bss1"][node.Event{Kind: "drop", Outcome: "lost on the radio"}], uint64(4*packets))
		})
	}
}

func TestTheRadioOfARunningCellCanChange(t *testing.T) {
	simulation{}.pass(t, parse(t, `
network: {radio: ideal, cells: [{}, {radio: rlc}]}
terminals: [a]
steps:
  - a attach
  - {do: a ping 10.45.0.1, expect: {within: 10ms}}
  - bss1 radio rlc
  - {do: a ping 10.45.0.1 1200, expect: {at_least: 1s, within: 2s}}
  - bss1 radio slots 1 coding 1
  - {do: a ping 10.45.0.1 1200, expect: {at_least: 2500ms}}
  - bss1 radio ideal
  - {do: a ping 10.45.0.1, expect: {within: 10ms}}
  - a move 2
  - {do: a ping 10.45.0.1, expect: {at_least: 300ms}}
  - a move 1
  - {do: a ping 10.45.0.1, expect: {within: 10ms}}
  - {do: a count attach / accepted, expect: 1}`))
}

func TestAMoveLosesWhatWaitedInTheOldCell(t *testing.T) {
	simulation{}.pass(t, parse(t, `
network: {radio: {link: rlc, slots: 1}}
items: {1: %s}
terminals: [a]
steps:
  - a attach
  - {do: a get 1, background: true}
  - {do: a move 2, after: 1s}
  - {do: bss1 count downlink TBF / flushed, after: 1s, expect: 1}
  - {do: a get 1, after: 20s, expect: {source: mt}}`, bytes.Repeat([]byte("x"), 4000)))
}

func TestOneSeedGivesOneCaptureOfBlocks(t *testing.T) {
	plan := parse(t, `
network: {radio: {link: rlc, loss: 5%%, burst: 60ms}}
terminals: [{name: t, count: 12, cache_size: 5}]
steps: [t attach, workload: {duration: 30s, items: 20, read_every: 3s, write_every: 2s, move_every: 20s}]`)
	var first, second bytes.Buffer
	simulation{seed: 7, capture: &first}.pass(t, plan)
	simulation{seed: 7, capture: &second}.pass(t, plan)
	require.True(t, bytes.Equal(first.Bytes(), second.Bytes()))
}

// A crowd on a lossy radio brings out the messages that the demo lacks.
func TestTsharkDecodesEachCodingInAFullCell(t *testing.T) {
	testkit.Need(t, "tshark")
	for coding := 1; coding <= 4; coding++ {
		t.Run(fmt.Sprint(coding), func(t *testing.T) {
			t.Parallel()
			var capture bytes.Buffer
			simulation{capture: &capture}.pass(t, parse(t, `
network: {radio: {link: rlc, slots: 2, coding: %d, loss: 5%%}, ready_timer: 2s}
terminals: [{name: t, count: 25, cell: 1}]
steps: [t attach, {do: t1 ping t2 600, after: 5s}]`, coding))
			file := testkit.File(t, "run.pcap", capture.Bytes())
			testkit.RequireClean(t, file)
			listing := testkit.Tshark(t, file)
			for _, name := range []string{"Immediate Assignment Reject", "Paging Request", "System Information Type 13", fmt.Sprint("UL DATA: CS", coding)} {
				require.Contains(t, listing, name)
			}
		})
	}
}
