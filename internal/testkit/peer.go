package testkit

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// Hex returns the bytes that are written in hex, with any spaces.
func Hex(digits string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// Pass lets time pass on a driver.
func Pass(tb testing.TB, d driver.Driver, span time.Duration) {
	tb.Helper()
	require.NoError(tb, d.Await(tb.Context(), func(done func()) { d.After(span, done) }))
}

// A Peer is a socket under the virtual clock, from which a test plays the other end of a chart.
type Peer struct {
	Addr    netip.AddrPort
	tb      testing.TB
	driver  driver.Driver
	process driver.Process
	socket  node.Socket
	heard   []node.Packet
}

// NewPeer binds an address.
func NewPeer(tb testing.TB, d driver.Driver, addr string) *Peer {
	tb.Helper()
	p := &Peer{Addr: netip.MustParseAddrPort(addr), tb: tb, driver: d}
	var err error
	p.process, err = d.Start(addr, p)
	require.NoError(tb, err)
	return p
}

// Start implements [node.Node].
func (p *Peer) Start(env *node.Env) (err error) {
	p.socket, err = env.Bind(p.Addr, node.Each(func(packet node.Packet) {
		p.heard = append(p.heard, node.Packet{From: packet.From, Data: slices.Clone(packet.Data)})
	}))
	return err
}

// Send sends a datagram, and gives the network the time to react.
func (p *Peer) Send(to string, data []byte) {
	p.tb.Helper()
	p.process.Do(func(*node.Env) { p.socket.Send(netip.MustParseAddrPort(to), data) })
	Pass(p.tb, p.driver, 10*time.Millisecond)
}

// Heard returns what has come since the last call.
func (p *Peer) Heard() []node.Packet {
	heard := p.heard
	p.heard = nil
	return heard
}

// Ask sends a datagram that must get one answer, from the address asked.
func (p *Peer) Ask(to string, data []byte) []byte {
	p.tb.Helper()
	p.Heard()
	p.Send(to, data)
	heard := p.Heard()
	require.Len(p.tb, heard, 1)
	require.Equal(p.tb, to, heard[0].From.String())
	return heard[0].Data
}
