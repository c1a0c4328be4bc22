package recording

import (
	"slices"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/nas"
)

// findPresumptions marks each attachment and context that is used before the capture shows it being made.
func (c *Conversation) findPresumptions() {
	attached := map[*Subscriber]bool{} // by the capture
	decided := map[*Context]bool{}
	for _, m := range c.Messages {
		s := m.Subscriber
		if s == nil {
			continue
		}
		if m.IsNAS(nas.AttachRequest) || m.showsStranger() {
			attached[s] = true
		}
		if !attached[s] && m.link == trace.Gb {
			s.presume(m)
		}
		if m.Context == nil || decided[m.Context] || !m.creates() && !m.usesContext() {
			continue
		}
		decided[m.Context] = true
		wasMissing := m.Answer != nil && m.Answer.Cause() == gtp.NonExistent
		m.Context.Presumed = !m.creates() && !wasMissing && !attached[s]
	}
	for _, s := range c.Subscribers {
		s.numberContexts()
	}
}

// showsStranger reports whether m is an update that was rejected, most likely because the SGSN did not know the terminal.
func (m *Message) showsStranger() bool {
	return m.IsNAS(nas.UpdateRequest) && m.Answer != nil && m.Answer.IsNAS(nas.UpdateReject)
}

// presume takes a message from before the subscriber's first attach.
func (s *Subscriber) presume(m *Message) {
	if m.IsTerminalRequest() || m.IsNetworkRequest() || m.IsCellUpdate() || m.IsUserPacket() {
		s.Presumed = true
		s.Known = true
	}
	switch {
	case s.Home != nil || m.Cell == nil:
	case m.IsNAS(nas.UpdateRequest):
		s.Home = slices.Clone(m.Get(nas.OldRAI))
		s.SGSN = m.Dst.Addr()
	default:
		s.Home = gsm.DecodeRAI(m.Cell).Append(nil)
		s.SGSN = m.Dst.Addr()
	}
}

// numberContexts gives each context the NSAPI and the TI that it lacks.
func (s *Subscriber) numberContexts() {
	const highestTI = 0x7f
	var nsapis nas.NSAPISet
	tis := map[nas.TI]bool{}
	for _, c := range s.Contexts {
		nsapis = nsapis.With(c.NSAPI)
		tis[c.TI] = tis[c.TI] || c.hasTI
	}
	for _, c := range s.Contexts {
		if c.NSAPI == 0 {
			c.NSAPI = gsm.FirstNSAPI
			for nsapis.Has(c.NSAPI) && c.NSAPI < gsm.LastNSAPI {
				c.NSAPI++
			}
			nsapis = nsapis.With(c.NSAPI)
		}
		for !c.hasTI && tis[c.TI] && c.TI.Value < highestTI {
			c.TI.Value++
		}
		tis[c.TI] = true
	}
}
