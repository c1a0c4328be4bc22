package trace

import (
	"errors"
	"fmt"
	"hash/maphash"
	"net/netip"
	"strconv"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/mac"
	"github.com/plmn/plmn/internal/wire/llc"
	"github.com/plmn/plmn/internal/wire/rlcmac"
	"github.com/plmn/plmn/internal/wire/rr"
	"github.com/plmn/plmn/internal/wire/um"
	"github.com/plmn/plmn/pcap"
)

// maxCarriers is how many the decoder is sure to follow at once.
const maxCarriers = 1024

// A carrier is a frequency of one cell, or of one program that reports its radio.
type carrier struct {
	owner netip.AddrPort
	arfcn uint16
}

// noteCopy remembers a frame that the capture has whole, so that its blocks do not show it again.
func (d *Decoder) noteCopy(frame []byte) { d.copies.put(maphash.Bytes(digestSeed, frame), true) }

// block follows a radio block. It emits the frames that end in it, as if the capture had them whole.
func (d *Decoder) block(p *pcap.Packet) {
	var raw um.Block
	if err := raw.Decode(p.Data); err != nil || p.Cut {
		d.Skipped.Add("GSMTAP of another tool")
		return
	}
	p = d.orient(p, raw.Uplink)
	key := carrier{p.Src, raw.ARFCN}
	if raw.Uplink {
		key.owner = p.Dst
	}
	d.carriers.least = maxCarriers
	monitor := d.carriers.get(key)
	if monitor == nil {
		monitor = new(mac.Monitor)
		d.carriers.put(key, monitor)
	}

	var joined []um.Burst
	deliver := func(o mac.Overheard) {
		if !llc.IsDummy(o.Frame) && !d.copies.get(maphash.Bytes(digestSeed, o.Frame)) {
			joined = append(joined, um.Burst{Uplink: o.Uplink, TLLI: o.TLLI, Frame: append([]byte(nil), o.Frame...)})
		}
	}
	switch {
	case raw.Channel.IsPacket():
		d.packetBlock(p, &raw, monitor, deliver)
	case raw.Channel.IsCommon():
		d.commonBlock(p, &raw, monitor, deliver)
	case raw.Channel == um.RACH:
		d.showBlock(p, &raw, sighting{protocol: "RR", name: um.Camp.String(), detail: fmt.Sprintf("%#x", raw.Data)})
	default:
		d.Skipped.Add("GSMTAP of another tool")
	}
	for _, u := range joined {
		d.decode(p, u.Append(nil), d.decodeUm)
	}
}

// orient turns an uplink block round if it comes from a sender of downlink blocks. That is a program
// which reports both ways of its radio to one address, and that address then stands for the terminals.
func (d *Decoder) orient(p *pcap.Packet, uplink bool) *pcap.Packet {
	if !uplink {
		d.transmitters.put(p.Src, true)
	}
	if !uplink || !d.transmitters.get(p.Src) {
		return p
	}
	turned := *p
	turned.Src = p.Dst
	turned.Dst = p.Src
	return &turned
}

// A sighting is how a block is shown.
type sighting struct {
	protocol, name, detail string
	tlli                   gsm.TLLI // 0 if it is not known
	err                    error
}

func (d *Decoder) showBlock(p *pcap.Packet, raw *um.Block, s sighting) {
	if !d.Blocks {
		d.Skipped.Add("radio blocks, which trace --blocks shows")
		return
	}
	d.decode(p, p.Data, func(m *Message, _ []byte) error {
		m.Link = Um
		m.Protocol = s.protocol
		m.Name = s.name
		m.Uplink = raw.Uplink
		d.castBetween(m, raw.Uplink, MT, BSS)
		m.Detail = strings.TrimSpace(fmt.Sprintf("%s (FN %d, TS %d)", s.detail, raw.Frame, raw.Slot))
		if s.tlli != 0 && s.tlli != um.Everyone {
			m.who = d.phone(s.tlli)
		}
		return s.err
	})
}

func (d *Decoder) commonBlock(p *pcap.Packet, raw *um.Block, monitor *mac.Monitor, deliver func(mac.Overheard)) {
	message, err := rr.Decode(raw.Data)
	if errors.Is(err, rr.ErrOther) || len(raw.Data) != rr.BlockSize {
		d.Skipped.Add("GSMTAP of another tool")
		return
	}
	if err != nil {
		d.showBlock(p, raw, sighting{protocol: "RR", name: rr.Type(raw.Data[2]).String(), err: err})
		return
	}
	s := sighting{protocol: "RR", name: message.Type().String(), tlli: monitor.Common(message, deliver)}
	switch m := message.(type) {
	case *rr.Paging:
		d.decode(p, (&um.Burst{Kind: um.Paging, Paged: m.Identity}).Append(nil), d.decodeUm)
		return
	case *rr.Assignment:
		s.detail = describeImmediate(m)
	}
	d.showBlock(p, raw, s)
}

func describeImmediate(a *rr.Assignment) string {
	switch {
	case !a.HasTFI:
		return fmt.Sprintf("one block on slot %d", a.Slot)
	case a.Downlink:
		return fmt.Sprintf("downlink TFI %d on slot %d", a.TFI, a.Slot)
	}
	return fmt.Sprintf("uplink TFI %d on slot %d with USF %d", a.TFI, a.Slot, a.USF)
}

func (d *Decoder) packetBlock(p *pcap.Packet, raw *um.Block, monitor *mac.Monitor, deliver func(mac.Overheard)) {
	if !rlcmac.IsBlockSize(len(raw.Data)) {
		d.Skipped.Add("radio blocks that are not of CS-1 to CS-4")
		return
	}
	var b rlcmac.Block
	s := sighting{protocol: "RLC/MAC", name: "RLC Data", err: b.Decode(raw.Data, raw.Uplink)}
	if b.Control != nil {
		s.name = b.Control.Type().String()
	}
	if s.err == nil {
		s.tlli = monitor.Packet(raw, &b, deliver)
	}
	if s.err == nil && d.Blocks {
		s.detail = describeBlock(&b)
	}
	d.showBlock(p, raw, s)
}

func describeBlock(b *rlcmac.Block) string {
	var parts []string
	add := func(when bool, part string) {
		if when {
			parts = append(parts, part)
		}
	}
	switch c := b.Control.(type) {
	case nil:
		add(true, fmt.Sprintf("TFI %d, BSN %d, %v", b.Data.TFI, b.Data.BSN, b.Data.Coding))
		add(b.Data.Final, "final")
	case *rlcmac.UplinkAck:
		add(true, describeAck(c.TFI, c.Ack))
	case *rlcmac.DownlinkAck:
		add(true, describeAck(c.TFI, c.Ack))
		add(c.WantsUplink, "asks for an uplink")
	case *rlcmac.UplinkAssignment:
		add(true, fmt.Sprintf("TFI %d on slots %v", c.TFI, c.Slots))
	case *rlcmac.DownlinkAssignment:
		add(true, fmt.Sprintf("TFI %d on slots %v", c.TFI, c.Slots))
	}
	add(b.Poll, "poll")
	add(!b.Uplink && b.USF != rlcmac.NoUSF, "USF "+strconv.Itoa(int(b.USF)))
	return strings.Join(parts, ", ")
}

func describeAck(tfi uint8, a rlcmac.Ack) string {
	if a.Final {
		return fmt.Sprintf("TFI %d, final", tfi)
	}
	return fmt.Sprintf("TFI %d, SSN %d", tfi, a.Next)
}
