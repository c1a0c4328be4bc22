package live

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// A port is a node that hands its packets to the test.
type port struct {
	addr    netip.AddrPort
	receive func(*port, node.Packet)
	socket  node.Socket
	driver.Process
}

func (p *port) Start(env *node.Env) (err error) {
	p.socket, err = env.Bind(p.addr, node.Each(func(packet node.Packet) { p.receive(p, packet) }))
	return err
}

func open(t *testing.T, d *Driver, addr string, receive func(*port, node.Packet)) *port {
	t.Helper()
	p := &port{addr: netip.MustParseAddrPort(addr), receive: receive}
	var err error
	p.Process, err = d.Start(addr, p)
	require.NoError(t, err)
	return p
}

func echo(p *port, packet node.Packet) { p.socket.Send(packet.From, packet.Data) }

func TestBatchesKeepEveryDatagramWholeAndInOrder(t *testing.T) {
	d := New(driver.Options{})
	defer d.Close()
	heard := make(chan []byte, 100)
	server := open(t, d, "127.251.0.1:2152", echo)
	client := open(t, d, "127.251.0.2:2152", func(_ *port, p node.Packet) { heard <- slices.Clone(p.Data) })
	r := driver.NewRand(1, "sizes", 0)
	for range 50 {
		var sent [][]byte
		for size := 0; len(sent) < 90; sent = append(sent, bytes.Repeat([]byte{byte(len(sent))}, size)) {
			if r.IntN(8) == 0 {
				size = []int{0, 1, 84, 85, 1400, 1453, 2000}[r.IntN(7)]
			}
		}
		client.Do(func(*node.Env) {
			for _, data := range sent {
				client.socket.Send(server.addr, data)
			}
		})
		for _, want := range sent {
			select {
			case got := <-heard:
				require.Equal(t, want, got)
			case <-time.After(time.Minute):
				t.Fatal("a datagram is lost")
			}
		}
	}
}

func TestAnEchoAllocatesNothing(t *testing.T) {
	d := New(driver.Options{})
	defer d.Close()
	left := 0
	done := make(chan bool, 1)
	data := make([]byte, 100)
	server := open(t, d, "127.251.1.1:2152", echo)
	client := open(t, d, "127.251.1.2:2152", func(p *port, packet node.Packet) {
		left--
		if left > 0 {
			echo(p, packet)
		} else {
			done <- true
		}
	})
	require.Less(t, testing.AllocsPerRun(3, func() {
		client.Do(func(*node.Env) {
			left = 1000
			client.socket.Send(server.addr, data)
		})
		<-done
	}), 20.0, "for 2,000 datagrams")
}

func TestOverloadIsShedCountedAndOutlived(t *testing.T) {
	d := New(driver.Options{})
	defer d.Close()
	answered := make(chan bool, 1)
	server := open(t, d, "127.251.2.1:2152", func(_ *port, p node.Packet) {
		if len(p.Data) == 1 && len(answered) == 0 {
			answered <- true
		}
	})
	client := open(t, d, "127.251.2.2:2152", echo)
	server.Pause()
	client.Do(func(*node.Env) {
		for range 20_000 { // 40 MB, more than any socket buffer that it asks for
			client.socket.Send(server.addr, make([]byte, 2000))
		}
	})
	server.Resume()
	require.Eventually(t, func() bool {
		client.Do(func(*node.Env) { client.socket.Send(server.addr, []byte{1}) })
		return len(answered) > 0
	}, time.Minute, 10*time.Millisecond)
	server.Inspect(func(env *node.Env) {
		require.Greater(t, env.Counts()[node.Event{Kind: "drop", Outcome: "overload"}], uint64(10_000))
	})
}
