package trace

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/nas"
)

// A Session is what a capture shows of one PDP context. What it does not show has the zero value.
type Session struct {
	Who     Who
	NSAPI   gsm.NSAPI
	TI      *nas.TI // as the terminal writes it
	APN     gsm.APN
	Address gsm.PDPAddress
	// Start is valid if Begun, which is false for a context from before the capture. End and Cause are valid if Ended.
	Begun, Ended bool
	Start, End   time.Duration
	Cause        string

	number int // in the order of appearance
	gb, gn volume
	// onGn and answered say that its Create PDP Context Request has been seen, and an answer on Gb.
	onGn, answered bool
	// hasUplink says that the GGSN's end of its tunnel is known.
	hasUplink bool
	// nodes are the two that have last signalled about it on Gn.
	nodes [2]netip.Addr
	// mistaken says that it was presumed at the wrong end of a tunnel. partOf is the context that it has turned out to be.
	mistaken bool
	partOf   *Session
}

// IsMistaken reports whether the context was presumed at the wrong end of a tunnel, and so does not exist.
func (s *Session) IsMistaken() bool { return s != nil && s.mistaken }

type volume struct{ up, down uint64 }

func (v *volume) add(uplink bool, packet []byte) {
	if uplink {
		v.up += uint64(inet.Size(packet))
	} else {
		v.down += uint64(inet.Size(packet))
	}
}

// Bytes returns the size of the user's packets. One that crosses both Gb and Gn counts once.
func (s *Session) Bytes() (up, down uint64) { return max(s.gb.up, s.gn.up), max(s.gb.down, s.gn.down) }

// takeAddress takes an element that has an address, and not only a type. An answer need not repeat a static one.
func (s *Session) takeAddress(value []byte) {
	if address, _ := gsm.DecodePDPAddress(value); address.V4.IsValid() || address.V6.IsValid() {
		s.Address = address
	}
}

// learnAddress takes the terminal's address from a packet, if the signalling has not given it.
func (s *Session) learnAddress(own netip.Addr) {
	switch {
	case !own.IsGlobalUnicast():
	case own.Is4() && !s.Address.V4.IsValid():
		s.Address = gsm.AddressOf(own, s.Address.V6)
	case own.Is6() && !s.Address.V6.IsValid():
		s.Address = gsm.AddressOf(s.Address.V4, own)
	}
}

func (s *Session) owns(a netip.Addr) bool {
	return a.IsValid() && (a == s.Address.V4 || inet.Subnet(a) == inet.Subnet(s.Address.V6))
}

// terminalIn returns the terminal's address in a packet, or the zero address.
func terminalIn(packet []byte, uplink bool) netip.Addr {
	src, dst := inet.Addresses(packet)
	if uplink {
		return src
	}
	return dst
}

const (
	// maxOpen is how many contexts are followed at once. Beyond it, the older half is listed as it stands.
	maxOpen = 1 << 18
	// afterlife is how long a context that has ended still gets its late messages.
	afterlife = RepeatTime
)

// Sessions follows the contexts in some messages, which must come from a decoder with [Decoder.Name].
type Sessions struct {
	Decoder *Decoder
	// Emit, if not nil, gets each context once no more is to be learnt of it.
	Emit func(*Session)

	count  int
	open   map[*Session]bool
	ending []*Session // oldest first
	owned  recent[Who, []*Session]
	gnState
}

// A Part is a message's place in a context.
type Part struct {
	// Session is nil for a message that belongs to no context.
	Session *Session
	// Uplink says that the message goes away from the terminal.
	Uplink bool
}

// Add takes the next message.
func (s *Sessions) Add(m *Message) Part {
	for len(s.ending) > 0 && ((m.Time-s.ending[0].End).Abs() > afterlife || len(s.ending) > maxOpen) {
		s.emit(s.ending[0])
		s.ending = s.ending[1:]
	}
	switch {
	case m.Link == Gb:
		return s.addGb(m)
	case s.Decoder.Role(m.Src.Addr()) == VS, s.Decoder.Role(m.Dst.Addr()) == VS:
		return Part{}
	case m.Protocol == GTPv1:
		return s.addGn(m)
	case m.Protocol == GTPv2:
		s.addGTPv2(m)
	}
	return Part{}
}

// Close emits the contexts that are left.
func (s *Sessions) Close() {
	for _, c := range s.ending {
		s.emit(c)
	}
	s.ending = nil
	s.emitOldest(len(s.open))
}

func (s *Sessions) emit(c *Session) {
	s.place(c, [2]netip.Addr{})
	c.Who = c.Who.Now()
	if s.Emit != nil {
		s.Emit(c)
	}
}

func byAppearance(a, b *Session) int { return cmp.Compare(a.number, b.number) }

func (s *Sessions) emitOldest(n int) {
	for _, c := range slices.SortedFunc(maps.Keys(s.open), byAppearance)[:n] {
		delete(s.open, c)
		s.emit(c)
	}
}

// presume makes a context that is older than the capture.
func (s *Sessions) presume(m *Message, nsapi gsm.NSAPI) *Session {
	const maxOwned = 32 // a terminal has up to 11
	if len(s.open) >= maxOpen {
		s.emitOldest(maxOpen / 2)
	}
	if s.open == nil {
		s.open = map[*Session]bool{}
	}
	s.count++
	c := &Session{Who: m.Who(), NSAPI: nsapi, number: s.count}
	s.open[c] = true
	if m.who != nil {
		others := s.of(m)
		s.owned.put(c.Who, append(others[max(0, len(others)-maxOwned):], c))
	}
	return c
}

// begin makes a context for a request. One that had the same NSAPI is gone.
func (s *Sessions) begin(m *Message, nsapi gsm.NSAPI) *Session {
	s.end(s.find(m, func(c *Session) bool { return c.NSAPI == nsapi }), m, "replaced")
	c := s.presume(m, nsapi)
	c.Begun = true
	c.Start = m.Time
	return c
}

// end does nothing to a context that is nil or has ended, so the first cause stands.
func (s *Sessions) end(c *Session, m *Message, cause string) {
	if !s.open[c] {
		return
	}
	delete(s.open, c)
	c.Ended = true
	c.End = m.Time
	c.Cause = cause
	s.ending = append(s.ending, c)
}

// reopen undoes [Sessions.end].
func (s *Sessions) reopen(c *Session) {
	for i, each := range slices.Backward(s.ending) {
		if each == c {
			s.ending = slices.Delete(s.ending, i, i+1)
			s.open[c] = true
			c.Ended = false
			c.Cause = ""
			return
		}
	}
}

// of returns the contexts of a message's subscriber, oldest first.
func (s *Sessions) of(m *Message) []*Session {
	if m.who == nil {
		return nil
	}
	list := s.owned.get(m.Who())
	if list == nil {
		list = s.owned.get(Who{nameless: m.who}) // from before its IMSI was known
	}
	return list
}

// find returns the newest context of a message's subscriber that fits, or nil.
func (s *Sessions) find(m *Message, fits func(*Session) bool) *Session {
	for _, c := range slices.Backward(s.of(m)) {
		if c.isCurrent(m) && fits(c) {
			return c
		}
	}
	return nil
}

// isCurrent reports whether a message can still belong to the context, which may be nil.
func (s *Session) isCurrent(m *Message) bool {
	return s != nil && (!s.Ended || (m.Time-s.End).Abs() <= afterlife)
}
