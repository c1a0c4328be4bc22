package testkit

import (
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/node"
)

// A Rig runs one node by hand, for a test that plays the other ends of its TCP streams. Nothing takes time
// unless the test says so, and the node's datagrams go nowhere.
type Rig struct {
	Env *node.Env
	// Dialled has the streams that the node has opened, oldest first.
	Dialled []*Line
	accept  func(node.Stream) node.StreamHandler
}

// A Line is a stream of a [Rig]. The test calls its handler to speak to the node.
type Line struct {
	node.StreamHandler
	// Written has each write of the node, and Ended says that the node has closed the stream.
	Written [][]byte
	Ended   bool
}

// Write implements [node.Stream].
func (l *Line) Write(data []byte) { l.Written = append(l.Written, slices.Clone(data)) }

// Close implements [node.Stream].
func (l *Line) Close() { l.Ended = true }

// Take returns what the node has written since the last call.
func (l *Line) Take() [][]byte {
	written := l.Written
	l.Written = nil
	return written
}

// NewRig starts a node.
func NewRig(tb testing.TB, n node.Node) *Rig {
	tb.Helper()
	r := new(Rig)
	r.Env = driver.Options{}.NewEnv("", 0, rigWires{r})
	require.NoError(tb, n.Start(r.Env))
	return r
}

// Connect opens a stream to the node's listener.
func (r *Rig) Connect() *Line {
	l := new(Line)
	l.StreamHandler = r.accept(l)
	l.Opened()
	return l
}

// Wait lets time pass, and fires each timer at its own instant.
func (r *Rig) Wait(span time.Duration) {
	end := r.Env.Now().Add(span)
	for r.Env.Deadline() <= end {
		r.Env.Advance(r.Env.Deadline())
	}
	r.Env.Advance(end)
}

type rigWires struct{ rig *Rig }

func (rigWires) Bind(netip.AddrPort, func([]node.Packet)) (node.Socket, error) { return nowhere{}, nil }

func (w rigWires) Listen(_ netip.AddrPort, accept func(node.Stream) node.StreamHandler) error {
	w.rig.accept = accept
	return nil
}

func (w rigWires) Dial(_ netip.Addr, _ netip.AddrPort, h node.StreamHandler) node.Stream {
	l := &Line{StreamHandler: h}
	w.rig.Dialled = append(w.rig.Dialled, l)
	return l
}

func (rigWires) OpenDevice(node.DeviceConfig, func([]node.Packet)) (node.Device, error) {
	return nil, errors.New("a rig has no devices")
}

type nowhere struct{}

func (nowhere) Send(netip.AddrPort, []byte)        {}
func (nowhere) Broadcast([]netip.AddrPort, []byte) {}
