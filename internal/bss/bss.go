// Package bss is a base station subsystem with one cell: the radio on one side, and Gb to an SGSN
// on the other. [BTS] is the radio alone, for a packet control unit that is somebody else's.
package bss

import (
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/bssgp"
	"github.com/plmn/plmn/internal/wire/ns"
	"github.com/plmn/plmn/internal/wire/rlcmac"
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
	antenna
	config Config

	up, down channel  // of the modelled radio
	pcu      *mac.PCU // nil on that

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

	pdu ns.PDU
	in  bssgp.PDU
	out []byte
}

// New returns a cell.
func New(c Config) *BSS {
	b := &BSS{
		antenna: newAntenna(c.Cell, c.Radio), config: c, cell: c.Cell.Append(nil),
		sessions: map[string]bool{}, questions: map[question]*asking{},
	}
	b.options.MBMS = true
	return b
}

// Start implements [node.Node].
func (b *BSS) Start(env *node.Env) error {
	b.up = newChannel(env, &b.radio, &b.Bytes.Up, b.toSGSN)
	b.down = newChannel(env, &b.radio, &b.Bytes.Down, b.toTerminals)
	if err := b.open(env, b.config.Addr, b.receiveUm); err != nil {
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

// Radio returns the settings of the radio.
func (b *BSS) Radio() Radio { return b.radio }

// SetRadio changes the radio for what has yet to go on the air, and tells the SGSN of its rate.
// A change of link loses what is queued, and is done when the terminals have had a period to hear of it.
func (b *BSS) SetRadio(r Radio, done func()) {
	old := b.radio
	b.radio = r
	if r.Link == old.Link {
		defer done()
	} else {
		b.env.After(rlcmac.PeriodTime, done)
	}
	switch {
	case !b.ready:
	case r.Link != old.Link:
		b.restartPCU()
		b.announce(b.period())
	case b.pcu != nil:
		b.pcu.Carrier = b.carrier()
	}
	if b.ready && r.Rate() != old.Rate() {
		b.tellRate(func() {})
	}
}

// bvci names the cell on Gb. 0 and 1 are reserved.
func (b *BSS) bvci() uint16 { return b.config.Cell.ID + 1 }

func (b *BSS) endpoint(i int) netip.AddrPort {
	return netip.AddrPortFrom(b.config.Addr, ns.Port+uint16(i))
}
