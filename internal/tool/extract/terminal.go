package extract

import (
	"fmt"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

// A terminal is the peer that plays a subscriber. All of them are at one SGSN, each in cells of its own.
type terminal struct {
	*recording.Subscriber
	name     string
	attached bool
	// area is the recorded routeing area that it is in, and moves counts the ones that it has entered.
	area  gsm.RAI
	moves int
}

var followedOnGb = []string{
	"identity", "p_tmsi", "p_tmsi_signature", "old_rai", "pdp_context_status", "update_type",
	"additional_identity", "additional_old_rai", "old_lai",
}

// playTerminals adds the steps in which peers say to an SGSN what the recorded terminals said.
func (s *scenario) playTerminals(c *recording.Conversation) {
	terminals := map[*recording.Subscriber]*terminal{}
	for _, m := range c.Messages {
		t := terminals[m.Subscriber]
		if t == nil && m.Subscriber != nil && (m.IsTerminalRequest() || m.IsUserPacket() && m.Subscriber.Presumed) {
			t = s.addTerminal(m.Subscriber, len(terminals)+1)
			terminals[m.Subscriber] = t
		}
		if t == nil || m.Repeat || !s.playNAS(t, m) {
			s.leaveOut(m)
		}
	}
}

func (s *scenario) addTerminal(subscriber *recording.Subscriber, number int) *terminal {
	t := &terminal{Subscriber: subscriber, name: fmt.Sprint("phone", number)}
	peer := fmt.Sprintf(`name: %s, as: mt, obliging: true, imsi: "%v"`, t.name, t.IMSI)
	if t.WrongKey {
		peer += `, k: "` + strings.Repeat("ba", 16) + `"`
	}
	s.peers = append(s.peers, peer)
	if t.Known {
		s.subscribers = append(s.subscribers, t.IMSI)
	}
	if t.Presumed {
		s.presumeOnGb(t)
	}
	return t
}

func (s *scenario) presumeOnGb(t *terminal) {
	t.attached = true
	if t.Home != nil {
		t.area = gsm.DecodeRAI(t.Home)
	}
	s.add(step{note: "The capture presumes this attach", from: t.name, message: nas.AttachRequest.String(), expect: nas.AttachAccept.String()})
	for _, c := range t.Contexts {
		if !c.Presumed {
			continue
		}
		s.add(step{
			note: "The capture presumes this context", from: t.name, message: nas.ActivateRequest.String(), context: s.label(c),
			fields: []string{
				fmt.Sprint("ti: ", c.TI.Value), fmt.Sprint("nsapi: ", c.NSAPI), "pdp_address: " + s.presume(c), "apn: " + string(presumedAPN),
			},
			expect: nas.ActivateAccept.String(),
		})
	}
}

// playNAS reports whether a message has got a step.
func (s *scenario) playNAS(t *terminal, m *recording.Message) bool {
	st := stepOf(t.name, m, followedOnGb)
	switch {
	case m.IsData():
		return s.ping(t.name, m)
	case !m.Uplink && (m.IsNAS(nas.DetachRequest) && t.attached || m.IsNAS(nas.DeactivateRequest) && s.open[m.Context] != nil):
		st = step{
			note: fmt.Sprintf("The network began this in frame %d", m.Frame), from: t.name, message: m.String(),
			expect: (nas.Type(m.Code) + 1).String(), // its Accept
		}
	case !m.IsTerminalRequest() || m.IsNAS(nas.SecondaryRequest) || m.IsNAS(nas.ModifyRequest) && s.open[m.Context] == nil:
		return false
	case m.IsNAS(nas.UpdateRequest):
		s.move(t, m)
		st.fields = append(st.fields, fmt.Sprint("update_type: ", m.NAS().UpdateKind()))
	case m.IsNAS(nas.ActivateRequest):
		st.fields = append(st.fields, fmt.Sprint("ti: ", m.Uint(message.TI)))
		st.omit = absent(m, "apn")
	case m.IsNAS(nas.DeactivateRequest) && nas.SMCause(m.Uint(nas.SessionCause)) == nas.RegularDeactivation:
		st = stepOf(t.name, m, []string{"cause"}) // the draft has it
	}
	if m.Context != nil {
		st.context = s.label(m.Context)
	}
	s.add(st)
	s.follow(m)
	s.followMobility(t, m)
	return true
}

func (s *scenario) followMobility(t *terminal, m *recording.Message) {
	if !m.IsNAS(nas.AttachRequest, nas.DetachRequest) {
		return
	}
	t.attached = m.Answer != nil && m.Answer.IsNAS(nas.AttachAccept)
	if m.Cell != nil {
		t.area = gsm.DecodeRAI(m.Cell)
	}
	for _, c := range t.Contexts {
		delete(s.open, c)
	}
}

// move gives a terminal a cell in a new routeing area, if its update comes from one.
func (s *scenario) move(t *terminal, m *recording.Message) {
	const firstCell, areas = 2000, 250
	if m.Cell == nil || gsm.DecodeRAI(m.Cell) == t.area {
		return
	}
	t.area = gsm.DecodeRAI(m.Cell)
	t.moves++
	note := fmt.Sprintf("The terminal enters another routeing area in frame %d", m.Frame)
	id := firstCell + s.count
	s.add(step{
		note: note, from: t.name, message: "BVC-RESET", expect: "BVC-RESET-ACK",
		fields: []string{fmt.Sprint("bvci: ", id), fmt.Sprintf("cell: $plmn-9-%d-%d", 2+t.moves%areas, id)},
	})
	s.add(step{note: "Its new cell is ready for data", from: t.name, message: "FLOW-CONTROL-BVC", expect: "FLOW-CONTROL-BVC-ACK"})
}
