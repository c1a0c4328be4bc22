package gtp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/ie"
)

// A Message is a GTPv1 message of either plane. A G-PDU has a payload; any other type has elements.
type Message struct {
	Header
	IEs     []IE
	Payload []byte
}

// New returns a signalling message. Its elements must be in ascending order of tag.
func New(t Type, teid TEID, ies ...IE) *Message {
	return &Message{Header: Header{Type: t, TEID: teid, Flags: FlagSequence}, IEs: ies}
}

// Response returns the message that answers m.
func (m *Message) Response(teid TEID, ies ...IE) *Message {
	return &Message{Header: Header{Type: m.Type.Answer(), TEID: teid, Flags: FlagSequence, Sequence: m.Sequence}, IEs: ies}
}

// Decode reads b into m, which then aliases it. Once m has held a message it allocates nothing.
// Elements of unknown tags are kept. After an error, m holds what came before the fault.
func (m *Message) Decode(b []byte) error {
	m.IEs = m.IEs[:0]
	m.Payload = nil
	b, at, err := m.decode(b)
	switch {
	case err == nil && m.Type == GPDU:
		m.Payload = b[at:]
	case err == nil:
		err = m.decodeElements(b, at)
	case errors.As(err, new(VersionError)):
		return err
	}
	if err != nil {
		return fmt.Errorf("gtp: %v: %w", m.Type, err)
	}
	return nil
}

func (m *Message) decodeElements(b []byte, at int) error {
	for at < len(b) {
		tag := Tag(b[at])
		size, head := tag.def().Size, 1+tag.lengthSize()
		if head == 1 && size == 0 {
			return fmt.Errorf("%v at offset %d: its length is unknown", tag, at)
		}
		if at+head > len(b) {
			return ie.Short(tag.String(), at, head, len(b)-at)
		}
		if head > 1 {
			size = int(number(b[at+1 : at+head]))
		}
		if at+head+size > len(b) {
			return ie.Short(tag.String(), at, size, len(b)-at-head)
		}
		m.IEs = append(m.IEs, IE{tag, b[at+head : at+head+size]})
		at += head + size
	}
	return nil
}

// Append appends the message. It leaves out elements whose value is nil.
func (m *Message) Append(b []byte) []byte {
	start := len(b)
	b = m.append(b)
	for _, e := range m.IEs {
		if e.Value == nil {
			continue
		}
		b = append(b, byte(e.Tag))
		switch e.Tag.lengthSize() {
		case 1:
			b = append(b, byte(len(e.Value)))
		case 2:
			b = binary.BigEndian.AppendUint16(b, uint16(len(e.Value)))
		}
		b = append(b, e.Value...)
	}
	b = append(b, m.Payload...)
	setLength(b[start:], len(b)-start)
	return b
}

// An ElementError says that a mandatory element is missing or incorrect.
type ElementError struct {
	Type  Type
	Tag   Tag
	Cause Cause // what to answer with
}

func (e ElementError) Error() string { return fmt.Sprintf("gtp: %v: %v: %v", e.Type, e.Tag, e.Cause) }

// Check returns an [ElementError] unless m has the elements that its type and its cause call for.
func (m *Message) Check() error {
	d := &messages[m.Type]
	if err := m.Require(d.mandatory...); err != nil || !m.Cause().Accepted() {
		return err
	}
	return m.Require(d.ifAccepted...)
}

// Require is Check for conditional elements. A tag that is named twice must be there twice.
func (m *Message) Require(tags ...Tag) error {
	n := 0
	for i, tag := range tags {
		n++
		if i == 0 || tags[i-1] != tag {
			n = 0
		}
		value := m.Nth(tag, n)
		switch {
		case value == nil:
			return ElementError{m.Type, tag, MandatoryIEMissing}
		case !tag.fits(value):
			return ElementError{m.Type, tag, MandatoryIEIncorrect}
		}
	}
	return nil
}

// Nth returns the value of the nth element with a tag, counting from 0, or nil.
func (m *Message) Nth(tag Tag, n int) []byte {
	for i := range m.IEs {
		if e := &m.IEs[i]; e.Tag == tag {
			if n == 0 {
				return e.Value
			}
			n--
		}
	}
	return nil
}

// Get returns the value of the first element with a tag, or nil.
func (m *Message) Get(tag Tag) []byte { return m.Nth(tag, 0) }

// Has reports whether m has an element with the tag.
func (m *Message) Has(tag Tag) bool { return m.Get(tag) != nil }

// The readers below return a zero value for an element that is missing or incorrect.

// Uint returns an element of up to four bytes as a number.
func (m *Message) Uint(tag Tag) uint32 { return number(m.Get(tag)) }

// Tunnel returns the value of [TagTEIDData] or [TagTEIDControl].
func (m *Message) Tunnel(tag Tag) TEID { return TEID(m.Uint(tag)) }

// Cause returns the cause.
func (m *Message) Cause() Cause { return Cause(m.Uint(TagCause)) }

// NSAPI returns the first NSAPI.
func (m *Message) NSAPI() gsm.NSAPI { return gsm.NSAPI(m.Uint(TagNSAPI) & 0xf) }

// IMSI returns the subscriber.
func (m *Message) IMSI() gsm.IMSI {
	b := m.Get(TagIMSI)
	if b == nil {
		return gsm.IMSI{}
	}
	imsi, _ := gsm.DecodeIMSI(b)
	return imsi
}

// APN returns the access point name.
func (m *Message) APN() gsm.APN {
	apn, _ := gsm.DecodeAPN(m.Get(TagAPN))
	return apn
}

// GSN returns the nth GSN Address. Where there are two, that for signalling comes before that for user traffic.
func (m *Message) GSN(n int) netip.Addr {
	a, _ := netip.AddrFromSlice(m.Nth(TagGSNAddress, n))
	return a
}

func number(b []byte) (n uint32) {
	for _, c := range b {
		n = n<<8 | uint32(c)
	}
	return n
}

// NewDelete returns the Delete PDP Context Request that ends a context and any that share its address.
func NewDelete(teid TEID, nsapi gsm.NSAPI) *Message {
	return New(DeletePDPContextRequest, teid, TagTeardown.Uint(0xff), TagNSAPI.Uint(uint32(nsapi)))
}

// CellID returns the cell's identity in the User Location Information, if that names a cell.
func (m *Message) CellID() (uint16, bool) {
	if b := m.Get(TagUserLocation); len(b) == 8 && b[0] == 0 {
		return binary.BigEndian.Uint16(b[6:]), true
	}
	return 0, false
}
