// Package bss is a base station subsystem with one cell: a modelled radio on one side, and Gb to
// an SGSN on the other.
package bss

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/node"
)

// Config is the settings of a cell.
type Config struct {
	Addr, SGSN netip.Addr
	Cell       gsm.Cell
	Radio      Radio
	Dialect    Dialect
	// VCs is how many NS-VCs the cell has, each from a port of its own. It defaults to 1.
	VCs int
}

// BSS is the node.
type BSS struct {
	config Config
	env    *node.Env

	air      node.Socket
	up, down channel
	campers  campers
	mark     uint16 // see [um.Burst]

	sockets []node.Socket
	entity  ns.Entity
	told    []ns.Endpoint // by the SGSN, in SNS-CONFIG
	cell    []byte        // the Cell Identifier element
	ready   bool
	request node.Timer
	awaited awaited
	// sessions holds the TMGIs of the MBMS sessions.
	sessions map[string]bool

	questions map[question]*asking
	serial    uint32 // of the last question or report

	pdu   ns.PDU
	in    bssgp.PDU
	out   []byte
	Bytes Traffic
}

// Traffic counts the bytes of the LLC frames and pages that crossed the radio, lost ones too.
type Traffic struct{ Up, Down uint64 }

// New returns a cell.
func New(c Config) *BSS {
	return &BSS{config: c, cell: c.Cell.Append(nil), campers: newCampers(), sessions: map[string]bool{}, questions: map[question]*asking{}}
}

// Start implements [node.Node].
func (b *BSS) Start(env *node.Env) (err error) {
	b.env = env
	b.up = newChannel(env, b.config.Radio, &b.Bytes.Up, b.toSGSN)
	b.down = newChannel(env, b.config.Radio, &b.Bytes.Down, b.toTerminals)
	if b.air, err = env.Bind(netip.AddrPortFrom(b.config.Addr, um.Port), node.Each(b.receiveUm)); err != nil {
		return err
	}
	for i := range max(b.config.VCs, 1) {
		socket, err := env.Bind(b.endpoint(i), node.Each(func(p node.Packet) { b.receiveGb(b.sockets[i], p) }))
		if err != nil {
			return err
		}
		b.sockets = append(b.sockets, socket)
	}
	b.entity = ns.Entity{Env: env, NSEI: b.config.Cell.ID, Dead: b.reset}
	b.reset()
	b.sweep()
	return nil
}

// Ready reports whether the cell is in service.
func (b *BSS) Ready() bool { return b.ready }

// Radio returns the model of the radio.
func (b *BSS) Radio() Radio { return b.config.Radio }

// SetRadio changes the radio for the frames that have yet to go on the air, and tells the SGSN of its rate.
func (b *BSS) SetRadio(r Radio) {
	rateChanges := r.Rate() != b.config.Radio.Rate()
	b.config.Radio = r
	b.up.radio = r
	b.down.radio = r
	if b.ready && rateChanges {
		b.tellRate(func() {})
	}
}

// bvci names the cell on Gb. 0 and 1 are reserved.
func (b *BSS) bvci() uint16 { return b.config.Cell.ID + 1 }

func (b *BSS) endpoint(i int) netip.AddrPort {
	return netip.AddrPortFrom(b.config.Addr, ns.Port+uint16(i))
}
