package extract

import (
	"fmt"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/tool/recording"
)

// sgsnPeer is the name of the peer that plays all the SGSNs.
const sgsnPeer = "tester"

var followedOnGn = []string{"recovery", "teid_data_i", "teid_control_plane", "gsn_address", "charging_gateway_address"}

// playSGSN adds the steps in which a peer says to a GGSN what the recorded SGSNs said.
func (s *scenario) playSGSN(c *recording.Conversation) {
	before := s.count
	for _, context := range c.Contexts {
		if context.Presumed {
			s.presumeOnGn(context)
		}
	}
	for _, m := range c.Messages {
		if m.Repeat || !s.playGTP(m) {
			s.leaveOut(m)
		}
	}
	if s.count > before {
		s.peers = append(s.peers, "name: "+sgsnPeer+", as: sgsn")
	}
}

func (s *scenario) presumeOnGn(c *recording.Context) {
	s.add(step{
		note: "The capture presumes this context", from: sgsnPeer, message: gtp.CreatePDPContextRequest.String(), context: s.label(c),
		fields: []string{
			fmt.Sprintf(`imsi: "%v"`, c.Subscriber.IMSI), fmt.Sprint("nsapi: ", c.NSAPI),
			"end_user_address: " + s.presume(c), "apn: " + string(presumedAPN),
		},
		expect: fmt.Sprintf("{fields: {cause: %d}}", gtp.RequestAccepted),
	})
}

// playGTP reports whether a message has got a step.
func (s *scenario) playGTP(m *recording.Message) bool {
	isOpen := s.open[m.Context] != nil
	wasMissing := m.Answer != nil && m.Answer.Cause() == gtp.NonExistent
	st := stepOf(sgsnPeer, m, followedOnGn)
	switch {
	case m.IsData():
		return s.ping(sgsnPeer, m)
	case m.IsGTP(gtp.DeletePDPContextRequest) && !m.Uplink && isOpen:
		st = step{note: fmt.Sprintf("The GGSN ended this context in frame %d", m.Frame), from: sgsnPeer, message: m.String(), expect: gtp.DeletePDPContextResponse.String()}
	case !m.Uplink:
		return false
	case m.IsGTP(gtp.CreatePDPContextRequest) && m.Address().Type != 0:
		st.omit = absent(m, "selection_mode", "apn", "msisdn")
		if len(absent(m, "imsi")) > 0 {
			st.fields = append(st.fields, fmt.Sprintf(`imsi: "%v"`, m.Subscriber.IMSI))
		}
	case m.IsGTP(gtp.UpdatePDPContextRequest, gtp.DeletePDPContextRequest) && (isOpen || wasMissing):
	case !m.IsGTP(gtp.EchoRequest):
		return false
	}
	if m.Context != nil {
		st.context = s.label(m.Context)
	}
	s.add(st)
	s.follow(m)
	return true
}
