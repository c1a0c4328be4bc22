package trace

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/plmn/plmn/gsm"
)

const (
	// maxRuns is how many procedures are remembered. Beyond it, the older half is closed.
	maxRuns = 1 << 16
	// maxListed is how many unanswered requests are named, and maxRows how many outcomes.
	maxListed, maxRows = 20, 1000
	// RepeatTime is how long after its answer the same GTP request is a retransmission.
	RepeatTime = 30 * time.Second
)

// A Summary counts the procedures among some messages. The zero value is ready.
type Summary struct {
	messages, retransmissions int
	rows                      []*row
	runs                      map[runKey]*run
	unanswered                int
	// hidden counts the requests after which the other side has sent a ciphered frame, which may be the answer.
	hidden  int
	ciphers recent[cipherKey, int] // the last such frame
	listed  []string
}

type row struct {
	link               Link
	procedure, outcome string
	count              int
	total, longest     time.Duration
}

type runKey struct {
	link      Link
	procedure string
	number    uint64
	from, to  netip.Addr // on the links that have no subscriber in each message
	imsi      gsm.IMSI
	nameless  *subscriber
}

type cipherKey struct {
	link Link
	who  Who
	from netip.Addr
}

type run struct {
	answerer cipherKey
	frame    int
	name     string
	start    time.Duration
	digest   uint64
	answered bool
}

// Add takes the next message.
func (s *Summary) Add(m *Message) {
	s.messages++
	if m.Ciphered {
		s.ciphers.put(cipherKey{m.Link, m.Who(), m.Src.Addr()}, m.Frame)
	}
	if m.step.procedure == "" {
		return
	}
	key := runKey{link: m.Link, procedure: m.step.procedure, number: m.step.number}
	switch {
	case m.Link != Gn && m.IMSI.IsValid():
		key.imsi = m.IMSI
	case m.Link != Gn && m.who != nil:
		key.nameless = m.who
	case m.step.outcome == "":
		key.from = m.Src.Addr()
		key.to = m.Dst.Addr()
	default:
		key.from = m.Dst.Addr()
		key.to = m.Src.Addr()
	}
	r := s.runs[key]
	switch {
	case m.step.outcome != "":
		if r != nil && !r.answered {
			r.answered = true
			s.count(m, m.Time-r.start)
		}
	case r != nil && r.digest == m.step.digest && (!r.answered || m.Link == Gn && m.Time-r.start < RepeatTime):
		s.retransmissions++
	default:
		s.close(r)
		s.open(key, &run{
			answerer: cipherKey{m.Link, m.Who(), m.Dst.Addr()},
			frame:    m.Frame, name: m.Name, start: m.Time, digest: m.step.digest,
		})
	}
}

func (s *Summary) open(key runKey, r *run) {
	if s.runs == nil {
		s.runs = map[runKey]*run{}
	}
	s.runs[key] = r
	if len(s.runs) > maxRuns {
		s.closeOldest(maxRuns / 2)
	}
}

func (s *Summary) closeOldest(n int) {
	for _, key := range slices.SortedFunc(maps.Keys(s.runs), func(a, b runKey) int { return cmp.Compare(s.runs[a].frame, s.runs[b].frame) })[:n] {
		s.close(s.runs[key])
		delete(s.runs, key)
	}
}

func (s *Summary) close(r *run) {
	if r == nil || r.answered {
		return
	}
	if s.ciphers.get(r.answerer) > r.frame {
		s.hidden++
		return
	}
	s.unanswered++
	if len(s.listed) < maxListed {
		s.listed = append(s.listed, fmt.Sprintf("  frame %d: %s\n", r.frame, r.name))
	}
}

func (s *Summary) count(m *Message, delay time.Duration) {
	i := slices.IndexFunc(s.rows, func(r *row) bool {
		return r.link == m.Link && r.procedure == m.step.procedure && r.outcome == m.step.outcome
	})
	if i < 0 {
		i = len(s.rows)
		if i == maxRows {
			return
		}
		s.rows = append(s.rows, &row{link: m.Link, procedure: m.step.procedure, outcome: m.step.outcome})
	}
	r := s.rows[i]
	r.count++
	r.total += delay
	r.longest = max(r.longest, delay)
}

// Print ends the summary, and writes it.
func (s *Summary) Print(w io.Writer) error {
	s.closeOldest(len(s.runs))
	t := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if len(s.rows) > 0 {
		fmt.Fprintln(t, "\nLink\tProcedure\tOutcome\tCount\tMean delay\tLongest")
	}
	order := []Link{Um, Gb, Gr, Gn}
	slices.SortStableFunc(s.rows, func(a, b *row) int { return slices.Index(order, a.link) - slices.Index(order, b.link) })
	for _, r := range s.rows {
		fmt.Fprintf(t, "%s\t%s\t%s\t%d\t%.1f ms\t%.1f ms\n", r.link, r.procedure, r.outcome, r.count,
			r.total.Seconds()*1000/float64(r.count), r.longest.Seconds()*1000)
	}
	fmt.Fprintf(t, "\n%d messages, %d retransmissions, %d unanswered requests\n%s", s.messages, s.retransmissions, s.unanswered, strings.Join(s.listed, ""))
	if s.hidden > 0 {
		fmt.Fprintf(t, "Ciphered: the answers to %d requests cannot be read. --k and --opc, or --kc, give the key\n", s.hidden)
	}
	return t.Flush()
}
