package network

import (
	"net/netip"

	"github.com/plmn/plmn/internal/bss"
)

// The cell behind a real osmo-pcu adds these to the number of the cell whose place it takes.
// So it can run beside that cell, and beside others of its kind.
const (
	firstForeignCell = 1000
	firstForeignPort = 23000
)

// ReplaceCell returns a BTS for a real osmo-pcu. For the terminals of this process that are yet to be
// described, it takes the place of a cell, with its routeing area, its SGSN and its radio.
func (n *Network) ReplaceCell(number int) (*bss.BTS, error) {
	c := n.Config
	old, err := c.CellAddress(number)
	if err != nil {
		return nil, err
	}
	cell := &c.Cells[number-1]
	radio := c.Radio
	if cell.Radio != nil {
		radio = *cell.Radio
	}
	radio.Link = bss.RLC
	radio.Latency = 0
	if err := radio.Check(); err != nil {
		return nil, err
	}
	cell.Radio = &radio

	const subnet = 3
	switch {
	case old.Is6():
		cell.Address = netip.IPv6Loopback()
	case old.IsLoopback():
		cell.Address = netip.AddrFrom4([4]byte{127, old.As4()[1], subnet, byte(number)})
	default:
		cell.Address = netip.AddrFrom4([4]byte{127, 0, subnet, byte(number)})
	}
	identity := c.CellID(number)
	identity.ID += firstForeignCell
	return bss.NewBTS(bss.BTSConfig{
		Addr: cell.Address, SGSN: c.SGSNs[cell.SGSN-1], Cell: identity, Radio: c.RadioOf(number), Port: uint16(firstForeignPort + number),
	}), nil
}
