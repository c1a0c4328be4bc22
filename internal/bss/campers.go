package bss

import (
	"net/netip"
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/um"
)

// maxCampers is how many terminals a cell serves.
const maxCampers = 1 << 17

// A camper is a terminal that listens to the cell. Its socket address stands for its place on the radio.
type camper struct {
	addr   netip.AddrPort
	tllis  [3]gsm.TLLI // the last that it used, newest first
	unseen int         // sweeps since it was heard
	fade   fade
}

type campers struct {
	list   []*camper
	byAddr map[netip.AddrPort]*camper
	byTLLI map[gsm.TLLI]*camper
}

func newCampers() campers {
	return campers{byAddr: map[netip.AddrPort]*camper{}, byTLLI: map[gsm.TLLI]*camper{}}
}

// hear returns the camper at an address, or nil if the cell is full.
func (cs *campers) hear(addr netip.AddrPort) *camper {
	c := cs.byAddr[addr]
	if c == nil {
		if len(cs.list) == maxCampers {
			return nil
		}
		c = &camper{addr: addr}
		cs.byAddr[addr] = c
		cs.list = append(cs.list, c)
	}
	c.unseen = 0
	return c
}

// claim ties a TLLI to a camper, unless another has it. Without ciphering, this is what keeps
// one terminal from speaking as another.
func (cs *campers) claim(c *camper, tlli gsm.TLLI) bool {
	if c.tllis[0] == tlli {
		return true
	}
	if owner := cs.byTLLI[tlli]; owner != nil {
		return owner == c
	}
	delete(cs.byTLLI, c.tllis[2])
	c.tllis = [3]gsm.TLLI{tlli, c.tllis[0], c.tllis[1]}
	cs.byTLLI[tlli] = c
	return true
}

// sweep forgets the terminals that have not been heard for three camping intervals.
func (a *antenna) sweep() {
	cs := &a.campers
	cs.list = slices.DeleteFunc(cs.list, func(c *camper) bool {
		c.unseen++
		if c.unseen <= 3 {
			return false
		}
		delete(cs.byAddr, c.addr)
		for _, tlli := range c.tllis {
			delete(cs.byTLLI, tlli)
		}
		return true
	})
	a.env.After(um.CampInterval, a.sweep)
}
