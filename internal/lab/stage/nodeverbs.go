package stage

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/ggsn"
	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/sgsn"
	"github.com/plmn/plmn/vs"
)

type verbs = map[string]verb[coreNode]

var nodeVerbs = map[config.Kind]verbs{
	config.KindBSS: withProcessVerbs(verbs{
		"capability": {usage: "TERMINAL", bind: func(n coreNode, w *words) action {
			t := w.terminal()
			return func(done func(Outcome)) {
				var ptmsi gsm.PTMSI
				t.Inspect(func(m *mt.Terminal) { ptmsi = m.Status().PTMSI })
				asking(n, func(b *bss.BSS, answer func(string, error)) { b.AskCapability(ptmsi.Local(), answer) })(done)
			}
		}},
		"radio": {usage: "NAME | KEY VALUE…", bind: bindRadio},
		"inquire": {usage: "CELL", bind: func(n coreNode, w *words) action {
			cell := number[int](w, "")
			_, err := n.stage.Config.CellAddress(cell)
			w.fail(err)
			return asking(n, func(b *bss.BSS, answer func(string, error)) { b.Inquire(n.stage.Config.CellID(cell), answer) })
		}},
	}),
	config.KindDB: withProcessVerbs(databaseVerbs),
	config.KindHLR: withQuirkVerbs(verbs{
		"limit": {usage: "TERMINAL QOS", bind: bindLimit},
		"withdraw": onTerminal(func(h *hlr.HLR, imsi gsm.IMSI) bool {
			h.Withdraw(imsi)
			return true
		}),
	}),
	config.KindSGSN: withQuirkVerbs(verbs{
		"modify":   modifying((*sgsn.SGSN).Modify),
		"detach":   onTerminal(func(s *sgsn.SGSN, imsi gsm.IMSI) bool { return s.Detach(imsi, false) }),
		"reattach": onTerminal(func(s *sgsn.SGSN, imsi gsm.IMSI) bool { return s.Detach(imsi, true) }),
		"load": lookingAt(func(s *sgsn.SGSN) string {
			terminals, contexts := s.Load()
			return fmt.Sprintf("%d terminals %d contexts", terminals, contexts)
		}),
	}),
	config.KindGGSN: withQuirkVerbs(verbs{
		"modify":     modifying((*ggsn.GGSN).Modify),
		"deactivate": onTerminal(func(g *ggsn.GGSN, imsi gsm.IMSI) bool { return g.Deactivate(imsi) > 0 }),
		"load": lookingAt(func(g *ggsn.GGSN) string {
			contexts, addresses := g.Load()
			return fmt.Sprintf("%d contexts %d addresses", contexts, addresses)
		}),
	}),
	config.KindVS: withProcessVerbs(verbs{
		"load": lookingAt(func(v *vs.VS) string { return fmt.Sprintf("%d tunnels", v.Tunnels()) }),
		"holders": {usage: "KEY", looks: true, bind: func(n coreNode, w *words) action {
			key := w.key()
			return lookingAt(func(v *vs.VS) string { return n.stage.showHolders(v, key) }).bind(n, w)
		}},
	}),
}

func withProcessVerbs(own verbs) verbs {
	all := processVerbs[coreNode]()
	maps.Copy(all, own)
	return all
}

func onTerminal[N node.Node](do func(N, gsm.IMSI) bool) verb[coreNode] {
	return verb[coreNode]{usage: "TERMINAL", bind: func(n coreNode, w *words) action {
		t := w.terminal()
		return func(done func(Outcome)) {
			m := n.stage.Member(n.Name)
			if m == nil {
				done(Outcome{Err: network.ErrDown})
				return
			}
			var o Outcome
			// A paused node does it on resuming, and nobody waits for that.
			m.Do(func(*node.Env) {
				if !do(m.Node.(N), t.Config.IMSI) {
					o.Err = fmt.Errorf("%s does not serve %s", n.Name, t.Name)
				}
			})
			done(o)
		}
	}}
}

func modifying[N node.Node](modify func(N, gsm.IMSI, gsm.QoS, func(error))) verb[coreNode] {
	return verb[coreNode]{usage: "TERMINAL QOS", bind: func(n coreNode, w *words) action {
		t := w.terminal()
		q := w.qos()
		return asking(n, func(own N, answer func(string, error)) {
			modify(own, t.Config.IMSI, q, func(err error) { answer("", err) })
		})
	}}
}

// bindLimit changes the QoS of a subscription.
func bindLimit(n coreNode, w *words) action {
	t := w.terminal()
	q := w.qos()
	return asking(n, func(h *hlr.HLR, answer func(string, error)) {
		err := n.stage.SetQoS(t.Config.IMSI, q)
		answer("", cmp.Or(err, h.Refresh(t.Config.IMSI)))
	})
}

// bindRadio changes a cell's radio: to one that has a name, and in the keys that follow.
func bindRadio(n coreNode, w *words) action {
	text := w.need() + " " + w.all()
	_, err := config.Radio{}.Changed(text)
	w.fail(err)
	return asking(n, func(b *bss.BSS, answer func(string, error)) {
		r, err := config.Radio(b.Radio()).Changed(text)
		if err == nil {
			err = r.Check()
		}
		if err != nil {
			answer("", err)
			return
		}
		b.SetRadio(bss.Radio(r), func() { answer("", nil) })
	})
}

// askingTime outlasts the retransmissions of any node. A node that has crashed meanwhile never answers.
const askingTime = time.Minute

// asking makes a node begin a procedure, and waits for its end.
func asking[N node.Node](n coreNode, begin func(_ N, answer func(string, error))) action {
	return func(done func(Outcome)) {
		d, m := n.stage.Driver, n.stage.Member(n.Name)
		if m == nil {
			done(Outcome{Err: network.ErrDown})
			return
		}
		answered := false
		finish := func(o Outcome) {
			if !answered {
				answered = true
				done(o)
			}
		}
		d.After(askingTime, func() { finish(Outcome{Err: network.ErrDown}) })
		m.Do(func(*node.Env) {
			begin(m.Node.(N), func(value string, err error) {
				d.After(0, func() { finish(Outcome{Value: value, Err: err}) })
			})
		})
	}
}

func lookingAt[N node.Node](show func(N) string) verb[coreNode] {
	return verb[coreNode]{looks: true, bind: func(n coreNode, _ *words) action {
		return func(done func(Outcome)) {
			o := Outcome{Err: network.ErrDown}
			if m := n.stage.Member(n.Name); m != nil {
				m.Inspect(func(*node.Env) { o = Outcome{Value: cmp.Or(show(m.Node.(N)), none)} })
			}
			done(o)
		}
	}}
}

// holdersOf returns an item's holders. The server knows a name only while it has the item's value.
func holdersOf(v *vs.VS, key record.Key) []vs.Holder {
	if table, ok := v.Server().(*vs.Table); ok && !key.IsNamed() {
		return table.Row(key.Number, MaxTerminals).Holders
	}
	if table, ok := v.NamesServer().(*vs.Table); ok {
		for _, id := range table.IDs() {
			if record.NameIn(table.Row(id, 0).Value) == key.Name {
				return table.Row(id, MaxTerminals).Holders
			}
		}
	}
	return nil
}

func (s *Stage) showHolders(v *vs.VS, key record.Key) string {
	var parts []string
	for _, h := range holdersOf(v, key) {
		name := h.IMSI.String()
		if i := slices.IndexFunc(s.Terminals, func(t *Terminal) bool { return t.Config.IMSI == h.IMSI }); i >= 0 {
			name = s.Terminals[i].Name
		}
		parts = append(parts, marked(name, h.Mark))
	}
	return strings.Join(parts, " ")
}
