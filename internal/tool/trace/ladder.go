package trace

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
)

// PageSize is how many messages a ladder lays out at once. Each page has its own columns, so that a capture of any length streams.
const PageSize = 5000

// maxAlike is how many nodes of one role get a column each. More share one.
const maxAlike = 4

// A Ladder is some messages between columns.
type Ladder struct {
	messages []Message
	columns  []column
	place    map[netip.Addr]int
	several  bool // subscribers
}

type column struct {
	role          Role
	name, address string
}

// several is the address of a column that nodes share.
const several = "several"

// Ladder lays out messages, with the roles that are known by now.
func (d *Decoder) Ladder(messages []Message) *Ladder {
	l := &Ladder{messages: messages, place: map[netip.Addr]int{}}
	var byRole [Writer + 1][]netip.Addr
	var first Message
	for _, m := range messages {
		for _, a := range []netip.Addr{m.Src.Addr(), m.Dst.Addr()} {
			if _, seen := l.place[a]; !seen {
				l.place[a] = 0
				byRole[d.Role(a)] = append(byRole[d.Role(a)], a)
			}
		}
		first.IMSI = cmp.Or(first.IMSI, m.IMSI)
		l.several = l.several || m.IMSI.IsValid() && m.IMSI != first.IMSI
	}
	for r, nodes := range byRole {
		slices.SortFunc(nodes, netip.Addr.Compare)
		l.addColumns(Role(r), nodes)
	}
	return l
}

func (l *Ladder) addColumns(r Role, nodes []netip.Addr) {
	shared := len(nodes) > maxAlike || r == MT && len(nodes) > 1 // a broadcast goes to that column too
	for i, a := range nodes {
		switch {
		case shared && i == 0:
			l.columns = append(l.columns, column{r, r.String() + "s", several})
		case len(nodes) == 1:
			l.columns = append(l.columns, column{r, r.String(), a.String()})
		case !shared:
			l.columns = append(l.columns, column{r, fmt.Sprint(r, " ", i+1), a.String()})
		}
		l.place[a] = len(l.columns) - 1
	}
}

func (l *Ladder) ends(m *Message) (from, to int) { return l.place[m.Src.Addr()], l.place[m.Dst.Addr()] }

// label names the subscriber by the end of its IMSI if there are several, and the two nodes if their columns do not.
func (l *Ladder) label(m *Message) string {
	label := m.Label()
	if imsi := m.IMSI.String(); l.several && imsi != "" {
		label = "[…" + imsi[len(imsi)-4:] + "] " + label
	}
	from, to := l.ends(m)
	if l.columns[from].hidesNodes() || l.columns[to].hidesNodes() {
		label = fmt.Sprintf("%v > %v  %s", m.Src.Addr(), m.Dst.Addr(), label)
	}
	return label
}

// hidesNodes is false for the terminals, which their IMSIs tell apart.
func (c column) hidesNodes() bool { return c.address == several && c.role != MT }

// WriteText draws the ladder for a terminal.
func (l *Ladder) WriteText(w io.Writer) error {
	const width, headerEvery = 7, 50
	var b strings.Builder
	var legend []string
	header, rails := "", []rune(nil)
	for _, c := range l.columns {
		legend = append(legend, c.name+" "+c.address)
		header += fmt.Sprintf("%-*s", width, c.name)
		rails = append(rails, []rune(fmt.Sprintf("%-*s", width, "│"))...)
	}
	for i := range l.messages {
		if i == 0 {
			fmt.Fprintln(&b, strings.Join(legend, ", "))
		}
		if i%headerEvery == 0 {
			fmt.Fprintf(&b, "\n%6s %10s   %s\n", "frame", "time", strings.TrimSpace(header))
		}
		m, line := &l.messages[i], slices.Clone(rails)
		from, to := l.ends(m)
		for x := min(from, to)*width + 1; x < max(from, to)*width; x++ {
			line[x] = '─'
		}
		switch {
		case from < to:
			line[from*width] = '├'
			line[to*width-1] = '>'
		case from > to:
			line[from*width] = '┤'
			line[to*width+1] = '<'
		default:
			line[from*width+1] = '<'
		}
		fmt.Fprintf(&b, "%6d %10.4f    %s%s\n", m.Frame, m.Time.Seconds(), string(line[:len(line)-width+3]), l.label(m))
	}
	_, err := io.WriteString(w, b.String())
	return err
}
