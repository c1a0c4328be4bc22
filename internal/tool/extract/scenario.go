package extract

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/tool/trace"
	"github.com/plmn/plmn/internal/wire/inet"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
)

// The sides that a scenario can play.
const (
	BSS  = "bss"
	SGSN = "sgsn"
)

// maxSteps and maxAPNs keep a scenario within what plmn run takes.
const maxSteps, maxAPNs = 20_000, 200

// A scenario is being written.
type scenario struct {
	steps strings.Builder
	count int
	// leftOut counts the messages that have no step.
	leftOut     trace.Tally
	apns        []*apn
	subscribers []gsm.IMSI
	peers       []string
	// labels has the name of each context, and open its APN while it is open.
	labels map[*recording.Context]string
	open   map[*recording.Context]*apn
}

type apn struct {
	name   gsm.APN
	number int
	v4, v6 bool
}

// presumedAPN has the contexts that are older than the capture.
const presumedAPN gsm.APN = "presumed"

// Scenario writes a part of a capture as a scenario, and returns some lines that say how much. It writes nothing if the part is empty.
func Scenario(ctx context.Context, w io.Writer, capture io.Reader, o Options) (report string, err error) {
	r, err := read(ctx, capture, o)
	if err != nil {
		return "", err
	}
	s := &scenario{labels: map[*recording.Context]string{}, open: map[*recording.Context]*apn{}}
	if o.Side != BSS {
		s.playSGSN(&r.Gn)
	}
	if o.Side != SGSN {
		s.playTerminals(&r.Gb)
	}
	switch {
	case s.count == 0:
		return "", fmt.Errorf("%w: that part of the capture has no request or ping of a terminal or an SGSN", ErrEmpty)
	case s.count > maxSteps || len(s.peers) > script.MaxPeers || len(s.apns) > maxAPNs:
		return "", fmt.Errorf("a scenario has up to %d steps, %d peers and %d APNs: choose a part with --imsi or --frames",
			maxSteps, script.MaxPeers, maxAPNs)
	}
	report = fmt.Sprintf("%d steps\n", s.count)
	if s.leftOut.Total() > 0 {
		report += fmt.Sprintf("%d messages have no step\n%v", s.leftOut.Total(), &s.leftOut)
	}
	_, err = io.WriteString(w, s.header()+s.steps.String())
	return report, err
}

// read reads the chosen part, through the anonymiser if there is one.
func read(ctx context.Context, capture io.Reader, o Options) (*recording.Recording, error) {
	if o.Anonymiser == nil {
		return recording.Read(ctx, capture, o.Decoder, o.Part)
	}
	in, out := io.Pipe()
	written := make(chan error, 1)
	go func() {
		_, err := rebuild(ctx, out, capture, o)
		out.CloseWithError(err)
		written <- err
	}()
	d := &trace.Decoder{Warn: func(int, error) {}, Ports: o.Decoder.Ports} // the first decoder has warned
	r, err := recording.Read(ctx, in, d, trace.Everything)
	in.CloseWithError(err)
	return r, cmp.Or(<-written, err)
}

func (s *scenario) header() string {
	var b strings.Builder
	b.WriteString("# Written by plmn extract. Play it with plmn run, and edit it as you like.\n")
	b.WriteString("# To test a node of your own, add `external: [ggsn]` or `external: [sgsn1]` and its address under `network`.\n")
	b.WriteString("version: 1\nnetwork:\n  apns:\n")
	if len(s.apns) == 0 { // a network needs one
		s.apn("unused", gsm.IPv4)
	}
	for _, a := range s.apns {
		fmt.Fprintf(&b, "    - {name: %s", quoted(string(a.name)))
		if a.v4 || !a.v6 {
			fmt.Fprintf(&b, ", pool: %s.0/16", a.subnet())
		}
		if a.v6 {
			fmt.Fprintf(&b, `, pool6: "2001:db8:%x::/48"`, 1+a.number)
		}
		b.WriteString("}\n")
	}
	if len(s.subscribers) > 0 {
		b.WriteString("  subscribers:\n")
	}
	for _, imsi := range s.subscribers {
		fmt.Fprintf(&b, "    - {imsi: \"%v\"}\n", imsi)
	}
	b.WriteString("peers:\n")
	for _, p := range s.peers {
		fmt.Fprintf(&b, "  - {%s}\n", p)
	}
	return b.String() + "steps:\n"
}

// subnet returns the first three numbers of the APN's pool.
func (a *apn) subnet() string { return fmt.Sprintf("10.%d.0", 45+a.number) }

// gateway returns the address that answers pings.
func (a *apn) gateway() string {
	if a.number == 0 {
		return "$gateway"
	}
	return a.subnet() + ".1"
}

// apn gives the network an APN with some kinds of address.
func (s *scenario) apn(name gsm.APN, given gsm.PDPType) *apn {
	i := slices.IndexFunc(s.apns, func(a *apn) bool { return a.name == name })
	if i < 0 {
		i = len(s.apns)
		s.apns = append(s.apns, &apn{name: name, number: i})
	}
	a := s.apns[i]
	a.v4 = a.v4 || given.HasV4()
	a.v6 = a.v6 || given.HasV6()
	return a
}

// label returns a context's name.
func (s *scenario) label(c *recording.Context) string {
	if s.labels[c] == "" {
		s.labels[c] = fmt.Sprint("c", len(s.labels)+1)
	}
	return s.labels[c]
}

// follow keeps track of the context that a request is about.
func (s *scenario) follow(m *recording.Message) {
	if m.FindsAPN() {
		a := s.apn(m.APN(), m.Answer.Given().Type)
		if m.IsAccepted() {
			s.open[m.Context] = a
		}
	}
	if m.IsGTP(gtp.DeletePDPContextRequest) || m.IsNAS(nas.DeactivateRequest) {
		delete(s.open, m.Context)
	}
}

// presume returns the PDP type that a presumed context needs, and notes it as open.
func (s *scenario) presume(c *recording.Context) string {
	needed := cmp.Or(c.Address.Type, gsm.IPv4)
	s.open[c] = s.apn(presumedAPN, needed)
	return needed.String()
}

// ping adds a step for a terminal's ping over IPv4, to the gateway. It reports whether the message was one.
func (s *scenario) ping(from string, m *recording.Message) bool {
	var p inet.Packet
	if p.Decode(inet.Filled(m.Get(message.Packet))) != nil || s.open[m.Context] == nil {
		return false
	}
	e, isEcho := p.Echo()
	if !isEcho || !e.Src.Is4() || e.Reply == m.Uplink {
		return false
	}
	if m.Uplink {
		numbers := fmt.Sprintf("id: %d, sequence_number: %d, data: %d bytes", e.ID, e.Seq, len(e.Data))
		s.add(step{
			frame: m.Frame, from: from, message: m.String(), context: s.label(m.Context),
			fields: []string{fmt.Sprintf("packet: {dst: %s, %s}", s.open[m.Context].gateway(), numbers)},
			expect: fmt.Sprintf("{message: %v, fields: {packet: {icmp_type: Echo reply, %s}}}", m.Kind, numbers),
		})
	}
	return true
}

// leaveOut counts a message, unless it is routine or stands in another's step.
func (s *scenario) leaveOut(m *recording.Message) {
	switch {
	case m.IsRoutine() || m.Repeat || m.Request != nil || m.IsLinkRequest():
	case m.Ciphered:
		s.leftOut.Add("ciphered")
	case m.IsData():
		s.leftOut.Add("a packet other than a terminal's ping over IPv4")
	default:
		s.leftOut.Add(m.Name)
	}
}
