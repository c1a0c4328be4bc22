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

// A Socket sends and receives bare bytes under the virtual clock. Package peer makes the messages.
type Socket struct {
	Addr    netip.AddrPort
	tb      testing.TB
	driver  driver.Driver
	process driver.Process
	socket  node.Socket
	heard   []node.Packet
}

// NewSocket binds an address.
func NewSocket(tb testing.TB, d driver.Driver, addr string) *Socket {
	tb.Helper()
	s := &Socket{Addr: netip.MustParseAddrPort(addr), tb: tb, driver: d}
	var err error
	s.process, err = d.Start(addr, s)
	require.NoError(tb, err)
	return s
}

// Start implements [node.Node].
func (s *Socket) Start(env *node.Env) (err error) {
	s.socket, err = env.Bind(s.Addr, node.Each(func(packet node.Packet) {
		s.heard = append(s.heard, node.Packet{From: packet.From, Data: slices.Clone(packet.Data)})
	}))
	return err
}

// Send sends a datagram, and gives the network the time to react.
func (s *Socket) Send(to string, data []byte) {
	s.tb.Helper()
	s.process.Do(func(*node.Env) { s.socket.Send(netip.MustParseAddrPort(to), data) })
	Pass(s.tb, s.driver, 10*time.Millisecond)
}

// Heard returns what has come since the last call.
func (s *Socket) Heard() []node.Packet {
	heard := s.heard
	s.heard = nil
	return heard
}

// Ask sends a datagram that must get one answer, from the address asked.
func (s *Socket) Ask(to string, data []byte) []byte {
	s.tb.Helper()
	s.Heard()
	s.Send(to, data)
	heard := s.Heard()
	require.Len(s.tb, heard, 1)
	require.Equal(s.tb, to, heard[0].From.String())
	return heard[0].Data
}
