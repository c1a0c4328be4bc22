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
}

// BSS is the node.
type BSS struct {
	config Config
	env    *node.Env

	air      node.Socket
	up, down channel
	campers  campers
	mark     uint16 // see [um.Burst]

	vc      ns.VC
	cell    []byte // the Cell Identifier element
	ready   bool
	request node.Timer
	awaited awaited
	// sessions holds the TMGIs of the MBMS sessions.
	sessions map[string]bool

	pdu   ns.PDU
	in    bssgp.PDU
	out   []byte
	Bytes Traffic
}

// Traffic counts the bytes of the LLC frames and pages that crossed the radio, lost ones too.
type Traffic struct{ Up, Down uint64 }

// New returns a cell.
func New(c Config) *BSS {
	return &BSS{config: c, cell: c.Cell.Append(nil), campers: newCampers(), sessions: map[string]bool{}}
}

// Start implements [node.Node].
func (b *BSS) Start(env *node.Env) (err error) {
	b.env = env
	b.up = newChannel(env, b.config.Radio, &b.Bytes.Up, b.toSGSN)
	b.down = newChannel(env, b.config.Radio, &b.Bytes.Down, b.toTerminals)
	if b.air, err = env.Bind(netip.AddrPortFrom(b.config.Addr, um.Port), node.Each(b.receiveUm)); err != nil {
		return err
	}
	gb, err := env.Bind(netip.AddrPortFrom(b.config.Addr, ns.Port), node.Each(b.receiveGb))
	if err != nil {
		return err
	}
	id := b.config.Cell.ID
	b.vc = ns.VC{Env: env, Socket: gb, Peer: netip.AddrPortFrom(b.config.SGSN, ns.Port), VCI: id, NSEI: id, Dead: b.reset}
	b.reset()
	b.sweep()
	return nil
}

// Ready reports whether the cell is in service.
func (b *BSS) Ready() bool { return b.ready }

// bvci names the cell on Gb. 0 and 1 are reserved.
func (b *BSS) bvci() uint16 { return b.config.Cell.ID + 1 }
