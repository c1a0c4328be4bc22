package trace

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/inet"
)

var protocolNames = map[byte]string{inet.ICMP: "ICMP", inet.ICMPv6: "ICMPv6", inet.TCP: "TCP", inet.UDP: "UDP"}

// describeIP says what a tunnel carries. It does not look into another tunnel, so that counts once.
func (d *Decoder) describeIP(m *Message, packet []byte) {
	var p inet.Packet
	if p.Decode(packet) != nil {
		m.note(strconv.Itoa(len(packet)) + " bytes")
		return
	}
	if u, ok := p.Datagram(); ok && (cacheproto.IsPort(u.Dst.Port()) || cacheproto.IsPort(u.Src.Port())) && d.describeCache(m, u.Data) {
		return
	}
	var room [128]byte
	b := room[:0]
	e, isEcho := p.Echo()
	switch {
	case isEcho && e.Reply:
		b = append(b, "ping reply"...)
	case isEcho:
		b = append(b, "ping"...)
	case protocolNames[p.Protocol] != "":
		b = append(b, protocolNames[p.Protocol]...)
	default:
		b = strconv.AppendUint(append(b, "IP protocol "...), uint64(p.Protocol), 10)
	}
	b = p.Dst.AppendTo(append(p.Src.AppendTo(append(b, ' ')), " to "...))
	m.note(string(append(strconv.AppendInt(append(b, ", "...), int64(len(packet)), 10), " bytes"...)))
}

func (d *Decoder) describeCache(m *Message, datagram []byte) bool {
	body, err := cacheproto.Unseal(datagram)
	if err != nil || !cacheproto.Kind(body[0]).Known() {
		return false
	}
	m.note("cache " + cacheproto.Kind(body[0]).String())
	if kind := cacheproto.Kind(body[0]); kind == cacheproto.Lookup || kind == cacheproto.Found {
		d.describeQuestion(m, body)
		return true
	}
	var c cacheproto.Message
	if c.Decode(body) != nil { // a piece, or a rival scheme's
		return true
	}
	if c.Kind == cacheproto.Request {
		d.number(m, "ID", uint64(c.ID))
	}
	if c.Has(cacheproto.Versioned) {
		d.number(m, "Version", c.Version)
	}
	if c.Has(cacheproto.Same) {
		m.note("unchanged")
	}
	if c.Lease > 0 {
		d.field(m, "Lease", c.Lease.String)
	}
	if len(c.IDs) > 0 && c.Kind == cacheproto.Request {
		d.field(m, "Dropped", func() string { return fmt.Sprint(c.IDs) })
	} else if len(c.IDs) > 0 {
		d.field(m, "IDs", func() string { return fmt.Sprint(c.IDs) })
	}
	return true
}

func (d *Decoder) describeQuestion(m *Message, body []byte) {
	var q cacheproto.Question
	switch {
	case q.Decode(body) != nil:
	case q.Kind == cacheproto.Found:
		d.number(m, "ID", uint64(q.ID))
	default:
		d.field(m, "Name", func() string { return plainName(q.Name) })
	}
}

// plainName writes as in a URL what would need an escape in JSON, in markup or on a console.
func plainName(name string) string {
	var b strings.Builder
	for _, r := range name {
		if unicode.IsGraphic(r) && !strings.ContainsRune(`"\%<>&`, r) {
			b.WriteRune(r)
		} else {
			b.WriteString(url.QueryEscape(string(r)))
		}
	}
	return b.String()
}
