// Package trace turns packets into named messages, knows whose each one is, and shows them.
package trace

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/um"
)

// A Link is an interface of the network.
type Link string

// The links.
const (
	Um       Link = "Um"
	Gb       Link = "Gb"
	Gr       Link = "Gr"
	Gn       Link = "Gn"
	Database Link = "DB"
)

// A Message is one message, named for its innermost protocol that matters.
type Message struct {
	Frame    int
	Time     time.Duration // since the first frame
	Src, Dst netip.AddrPort
	Link     Link
	Protocol string
	Name     string
	// Detail has the fields that matter.
	Detail string
	IMSI   gsm.IMSI
	// Uplink is the way of a terminal's LLC frame.
	Uplink bool
	// Of GTPv1:
	Type gtp.Type
	TEID gtp.TEID

	// Named is the message as named fields, with [Decoder.Name]. Without [Decoder.Keep] it is borrowed.
	Named message.Message

	// With [Decoder.Keep]: all fields, the message's bytes, and those with the LLC frame deciphered, if it could be.
	Fields        []Field
	Captured, Raw []byte
	// Cut says that the end of the message was not captured, and Ciphered that it cannot be read without a key.
	Cut, Ciphered, Malformed bool

	who  *subscriber
	step step
}

// A Field is an element as it is printed.
type Field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// GTPv1 is the protocol of the messages that have a Type and a TEID.
const GTPv1 = "GTPv1"

// A step is a message's part in a procedure, if it has one.
type step struct {
	procedure string
	// number tells apart the runs of a procedure between two nodes, or of one subscriber.
	number uint64
	// outcome is empty in a request.
	outcome string
	digest  uint64
}

// matters has the elements that a ladder shows.
var matters = map[string]bool{
	"Cause": true, "MAP Cause": true, "APN": true, "End User Address": true, "PDP Address": true, "PDP Context": true, "NSAPI": true,
	"Identity": true, "Identity Type": true, "P-TMSI": true, "RAI": true, "Old RAI": true, "Update Type": true,
	"BVCI": true, "NSEI": true, "Cell": true, "Cancellation Type": true, "ID": true, "IDs": true, "Dropped": true, "Version": true, "Lease": true,
	"Name": true, "F-TEID": true, "PDN Address Allocation": true,
}

func (d *Decoder) field(m *Message, name string, text func() string) {
	if !d.Keep && !matters[name] {
		return
	}
	value := text()
	if d.Keep {
		m.Fields = append(m.Fields, Field{name, value})
	}
	if matters[name] {
		m.note(name + " " + value)
	}
}

func (d *Decoder) elements(m *Message, list ie.List) {
	for _, e := range list {
		d.field(m, e.Name, e.Text)
	}
}

func (d *Decoder) number(m *Message, name string, n uint64) {
	d.field(m, name, func() string { return strconv.FormatUint(n, 10) })
}

func (m *Message) note(text string) {
	if m.Detail != "" {
		text = m.Detail + ", " + text
	}
	m.Detail = text
}

// IsUpkeep reports whether a message just keeps a link or a lease alive.
func (m *Message) IsUpkeep() bool {
	return slices.Contains([]string{"NS-ALIVE", "NS-ALIVE-ACK", "IPA Ping", "IPA Pong", "Echo Request", "Echo Response", "Renew", "Grant",
		um.Camp.String(), um.SystemInfo.String()}, m.Name)
}

// Label returns the name with the fields that matter.
func (m *Message) Label() string { return strings.TrimSuffix(m.Name+": "+m.Detail, ": ") }

// AppendJSON appends one line. It is written out by hand because it runs for each of millions of packets.
func (m *Message) AppendJSON(b []byte) []byte {
	b = strconv.AppendInt(append(b, `{"frame":`...), int64(m.Frame), 10)
	b = strconv.AppendFloat(append(b, `,"time":`...), m.Time.Seconds(), 'f', -1, 64)
	b = m.Src.Addr().AppendTo(append(b, `,"src":"`...))
	b = m.Dst.Addr().AppendTo(append(b, `","dst":"`...))
	b = strconv.AppendUint(append(b, `","src_port":`...), uint64(m.Src.Port()), 10)
	b = strconv.AppendUint(append(b, `,"dst_port":`...), uint64(m.Dst.Port()), 10)
	b = appendText(appendText(appendText(b, "link", string(m.Link)), "protocol", m.Protocol), "name", m.Name)
	if m.Protocol == GTPv1 {
		b = strconv.AppendUint(append(b, `,"gtp_type":`...), uint64(m.Type), 10)
		b = strconv.AppendUint(append(b, `,"teid":`...), uint64(m.TEID), 10)
	}
	b = appendText(b, "imsi", m.IMSI.String())
	b = appendText(b, "detail", m.Detail)
	if m.Named.Protocol != "" {
		b = m.Named.AppendJSON(append(b, `,"fields":`...))
	}
	return append(b, "}\n"...)
}

// appendText leaves out an empty field. No text of a message needs an escape: none is copied from a packet unchecked.
func appendText(b []byte, name, text string) []byte {
	if text == "" {
		return b
	}
	return append(append(append(append(append(b, `,"`...), name...), `":"`...), text...), '"')
}
