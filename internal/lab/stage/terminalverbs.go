package stage

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/mt"
)

// userVerbs are what the user of a terminal can do.
var userVerbs = map[string]verb[*Terminal]{
	"attach": {bind: func(t *Terminal, _ *words) action { return t.Attach }},
	"detach": {bind: func(t *Terminal, _ *words) action { return t.Detach }},
	"lose":   {bind: func(t *Terminal, _ *words) action { return t.Lose }},
	"regain": {bind: func(t *Terminal, _ *words) action { return t.Regain }},
	"move": {usage: "CELL", bind: func(t *Terminal, w *words) action {
		cell, err := t.stage.Config.CellAddress(number[int](w, ""))
		w.fail(err)
		return func(done func(Outcome)) { t.Move(cell, done) }
	}},
	"get": {usage: "KEY", bind: func(t *Terminal, w *words) action {
		key := w.key()
		return func(done func(Outcome)) { t.Get(key, done) }
	}},
	"ping":     {usage: "ADDRESS [SIZE [COUNT INTERVAL]]", bind: bindPing},
	"activate": {usage: "APN [ipv4|ipv6|ipv4v6] [pap|chap USER PASSWORD]", bind: bindActivate},
	"modify": {usage: "APN QOS", bind: func(t *Terminal, w *words) action {
		apn, err := gsm.ParseAPN(w.need())
		w.fail(err)
		q := w.qos()
		return t.procedure(func(m *mt.Terminal, done func(error)) { m.Modify(apn, q, done) })
	}},
	"deactivate": {usage: "APN", bind: func(t *Terminal, w *words) action {
		apn, err := gsm.ParseAPN(w.need())
		w.fail(err)
		return t.procedure(func(m *mt.Terminal, done func(error)) { m.Deactivate(apn, done) })
	}},
	"state":    looking(func(m *mt.Terminal) string { return string(m.Status().State) }),
	"cache":    looking(ShowCache),
	"address":  looking(showContexts(func(c mt.ActiveContext) string { return c.Address.String() })),
	"qos":      looking(showContexts(func(c mt.ActiveContext) string { return c.QoS.String() })),
	"settings": looking(showContexts(func(c mt.ActiveContext) string { return fmt.Sprintf("DNS %v MTU %d", c.DNS, c.MTU) })),
}

var terminalVerbs = func() map[string]verb[*Terminal] {
	verbs := processVerbs[*Terminal]()
	maps.Copy(verbs, userVerbs)
	return verbs
}()

func (t *Terminal) procedure(run func(*mt.Terminal, func(error))) action {
	return func(done func(Outcome)) {
		t.Call(func(m *mt.Terminal, answer func(Outcome)) { run(m, func(err error) { answer(Outcome{Err: err}) }) }, done)
	}
}

// Attach attaches the terminal, and activates its contexts.
func (t *Terminal) Attach(done func(Outcome)) { t.procedure((*mt.Terminal).Attach)(done) }

// Detach detaches the terminal.
func (t *Terminal) Detach(done func(Outcome)) { t.procedure((*mt.Terminal).Detach)(done) }

// Regain gives the terminal its coverage back.
func (t *Terminal) Regain(done func(Outcome)) { t.procedure((*mt.Terminal).Regain)(done) }

// Lose takes the terminal out of coverage.
func (t *Terminal) Lose(done func(Outcome)) {
	t.procedure(func(m *mt.Terminal, done func(error)) {
		m.Lose()
		done(nil)
	})(done)
}

// Move takes the terminal to another cell, where a new life would start too.
func (t *Terminal) Move(cell netip.Addr, done func(Outcome)) {
	t.Config.Cell = cell
	t.procedure(func(m *mt.Terminal, done func(error)) { m.Move(cell, done) })(done)
}

// Ping sends one echo request.
func (t *Terminal) Ping(to netip.Addr, size int, done func(Outcome)) {
	t.Call(func(m *mt.Terminal, answer func(Outcome)) {
		m.Ping(to, size, func(rtt time.Duration, err error) { answer(Outcome{Err: err, RTT: rtt}) })
	}, done)
}

func bindActivate(t *Terminal, w *words) action {
	var c mt.Context
	w.fail(c.APN.UnmarshalText([]byte(w.need())))
	word := strings.ToLower(w.next())
	if word != "" && word != "pap" && word != "chap" {
		w.fail(c.Type.UnmarshalText([]byte(word)))
		word = strings.ToLower(w.next())
	}
	switch word {
	case "":
	case "pap", "chap":
		c.CHAP = word == "chap"
		c.User = w.need()
		c.Password = w.need()
	default:
		w.fail(fmt.Errorf("%.64q is one word too many", word))
	}
	return t.procedure(func(m *mt.Terminal, done func(error)) { m.Activate(c, done) })
}

// bindPing takes another terminal's name for its address. A stream of pings fails if any is lost.
func bindPing(t *Terminal, w *words) action {
	target := w.need()
	size := 56
	count := 1
	interval := time.Duration(0)
	addr, err := netip.ParseAddr(target)
	peers := t.stage.groups[target]
	if err != nil && len(peers) != 1 {
		w.fail(fmt.Errorf("%.64q is neither an IP address nor a terminal", target))
	}
	if w.more() {
		size = number[int](w, "0 "+strconv.Itoa(mt.MaxPing))
	}
	if w.more() {
		count = number[int](w, "1 10000")
		interval = number[time.Duration](w, "1ms 1h")
	}
	return func(done func(Outcome)) {
		to := addr
		if err != nil {
			peers[0].Inspect(func(m *mt.Terminal) {
				if active := m.Status().Contexts; len(active) > 0 {
					to = cmp.Or(active[0].Address.V4, active[0].Address.V6)
				}
			})
		}
		if !to.IsValid() {
			done(Outcome{Err: fmt.Errorf("%s has no address", target)})
			return
		}
		pings := make([]action, count)
		for i := range pings {
			pings[i] = func(done func(Outcome)) {
				t.stage.Driver.After(time.Duration(i)*interval, func() { t.Ping(to, size, done) })
			}
		}
		together(pings)(done)
	}
}

func looking(show func(*mt.Terminal) string) verb[*Terminal] {
	return verb[*Terminal]{looks: true, bind: func(t *Terminal, _ *words) action {
		return func(done func(Outcome)) {
			o := Outcome{Err: errOff}
			t.Inspect(func(m *mt.Terminal) { o = Outcome{Value: cmp.Or(show(m), none)} })
			done(o)
		}
	}}
}

// none is what a look shows in place of an empty list.
const none = "none"

func showContexts(show func(mt.ActiveContext) string) func(*mt.Terminal) string {
	return func(m *mt.Terminal) string {
		var parts []string
		for _, c := range m.Status().Contexts {
			parts = append(parts, show(c))
		}
		return strings.Join(parts, ", ")
	}
}

// ShowCache lists a terminal's items in the order of their keys.
func ShowCache(m *mt.Terminal) string {
	marks := map[record.Key]bool{}
	for e := range m.Cache().All() {
		marks[record.Key{Number: e.ID}] = e.Mark
	}
	for name, e := range m.Names() {
		marks[record.Key{Name: name}] = e.Mark
	}
	var parts []string
	for _, key := range slices.SortedFunc(maps.Keys(marks), record.Key.Compare) {
		parts = append(parts, marked(key.String(), marks[key]))
	}
	return strings.Join(parts, " ")
}

// marked puts a name in brackets if its mark is false.
func marked(name string, mark bool) string {
	if mark {
		return name
	}
	return "(" + name + ")"
}
