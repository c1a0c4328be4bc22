package web

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
	"github.com/plmn/plmn/sgsn"
	"github.com/plmn/plmn/vs"
)

// What one answer shows, however large the network is.
const (
	maxPerCell, maxItems, maxHolders, maxCached, maxValue = 24, 50, 20, 100, 200
	// maxVisitors is the most terminals that an SGSN may have and still be asked for them.
	maxVisitors = 50_000
)

type state struct {
	Scheme string        `json:"scheme"`
	Nodes  []nodeState   `json:"nodes"`
	Cells  []cellState   `json:"cells"`
	Items  []itemState   `json:"items"`
	Held   int           `json:"item_count"`
	Tally  history.Tally `json:"tally"`
}

type nodeState struct {
	Name    string `json:"name"`
	Kind    string `json:"kind"`
	Address string `json:"address"`
	Running bool   `json:"running"`
}

type cellState struct {
	Number    int             `json:"number"`
	SGSN      int             `json:"sgsn"`
	Count     int             `json:"terminal_count"`
	Terminals []terminalState `json:"terminals"`
}

type terminalState struct {
	// Name is empty for a terminal of another process, which is known only through its SGSN.
	Name     string      `json:"name"`
	IMSI     gsm.IMSI    `json:"imsi"`
	State    mt.State    `json:"state"`
	Coverage bool        `json:"coverage"`
	Address  string      `json:"address"`
	Cache    []copyState `json:"cache"`

	cell    int
	own     *stage.Terminal
	visitor sgsn.Terminal
}

type copyState struct {
	ID scheme.ID `json:"id"`
	// Name is set for a named item, whose ID is then of another space.
	Name string `json:"name,omitempty"`
	Mark bool   `json:"mark"`
}

type itemState struct {
	ID      scheme.ID     `json:"id"`
	Name    string        `json:"name,omitempty"`
	Version uint64        `json:"version"`
	Value   string        `json:"value"`
	Counter int           `json:"counter"`
	Holders []holderState `json:"holders"`
}

type holderState struct {
	IMSI gsm.IMSI `json:"imsi"`
	Mark bool     `json:"mark"`
}

// terminals lists our own terminals and then those that the SGSNs have besides. It looks into none of ours.
func (s *Server) terminals() []terminalState {
	cells := map[netip.Addr]int{}
	ours := make(map[gsm.IMSI]bool, len(s.stage.Terminals))
	for i, c := range s.stage.Config.Cells {
		cells[c.Address] = i + 1
	}
	list := make([]terminalState, 0, len(s.stage.Terminals))
	for _, t := range s.stage.Terminals {
		list = append(list, terminalState{Name: t.Name, IMSI: t.Config.IMSI, cell: cells[t.Config.Cell], own: t})
		ours[t.Config.IMSI] = true
	}
	for _, h := range s.stage.Config.Hosts() {
		inspect(s, h.Name, func(n *sgsn.SGSN) {
			if count, _ := n.Load(); count > maxVisitors {
				return
			}
			for t := range n.Terminals() {
				if !ours[t.IMSI] {
					list = append(list, terminalState{IMSI: t.IMSI, cell: int(t.Cell.ID), visitor: t})
				}
			}
		})
	}
	slices.SortFunc(list[len(s.stage.Terminals):], func(a, b terminalState) int { return a.IMSI.Compare(b.IMSI) })
	return list
}

// inspect lets f look at a node, if it runs here and is of that type.
func inspect[N node.Node](s *Server, name string, f func(N)) {
	if m := s.stage.Member(name); m != nil {
		if n, ok := m.Node.(N); ok {
			m.Inspect(func(*node.Env) { f(n) })
		}
	}
}

func (t terminalState) filled() terminalState {
	t.Cache = []copyState{}
	if t.own == nil {
		t.State = mt.Standby
		t.Coverage = true
		if t.visitor.Ready {
			t.State = mt.Ready
		}
		if len(t.visitor.Addresses) > 0 {
			t.Address = t.visitor.Addresses[0].String()
		}
		return t
	}
	t.State = "OFF"
	t.own.Inspect(func(m *mt.Terminal) {
		status := m.Status()
		t.State = status.State
		t.Coverage = status.Coverage
		if len(status.Contexts) > 0 {
			t.Address = status.Contexts[0].Address.String()
		}
		for e := range m.Cache().All() {
			t.Cache = append(t.Cache, copyState{ID: e.ID, Mark: e.Mark})
			if len(t.Cache) == maxCached {
				break
			}
		}
		for name, e := range m.Names() {
			if len(t.Cache) == maxCached {
				break
			}
			t.Cache = append(t.Cache, copyState{e.ID, name, e.Mark})
		}
	})
	slices.SortFunc(t.Cache, func(a, b copyState) int { return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return t
}

func (v *state) fillItems(server *vs.VS) {
	if table, ok := server.Server().(*vs.Table); ok {
		v.addItems(table, 0)
	}
	if table, ok := server.NamesServer().(*vs.Table); ok {
		v.addItems(table, record.Unnumbered)
	}
}

// addItems adds the items of the space that begins at an ID.
func (v *state) addItems(table *vs.Table, first record.ID) {
	ids := table.IDs()
	for _, id := range ids[:min(len(ids), maxItems)] {
		row := table.Row(id, maxHolders)
		c, err := record.Decode(first+record.ID(id), row.Value)
		if err != nil { // the server has no copy, and so not the name
			c.Key.Name = fmt.Sprint("name number ", id)
		}
		item := itemState{id, c.Key.Name, row.Version, string(c.Data[:min(len(c.Data), maxValue)]), row.Counter, []holderState{}}
		for _, h := range row.Holders {
			item.Holders = append(item.Holders, holderState(h))
		}
		v.Items = append(v.Items, item)
	}
	v.Held += len(ids)
}

func (s *Server) getState(w http.ResponseWriter, r *http.Request) {
	v := state{Scheme: s.stage.Scheme.Name, Items: []itemState{}}
	find := r.URL.Query().Get("find")
	s.look(r.Context(), func() {
		for _, h := range s.stage.Config.Hosts() {
			v.Nodes = append(v.Nodes, nodeState{h.Name, string(h.Kind), h.Addr.String(), s.stage.Member(h.Name) != nil})
		}
		for i, c := range s.stage.Config.Cells {
			v.Cells = append(v.Cells, cellState{Number: i + 1, SGSN: c.SGSN, Terminals: []terminalState{}})
		}
		for _, t := range s.terminals() {
			if t.cell < 1 || t.cell > len(v.Cells) { // behind a BSS that is not ours
				continue
			}
			c := &v.Cells[t.cell-1]
			c.Count++
			if len(c.Terminals) < maxPerCell && (strings.Contains(t.Name, find) || strings.Contains(t.IMSI.String(), find)) {
				c.Terminals = append(c.Terminals, t.filled())
			}
		}
		inspect(s, "vs", v.fillItems)
		v.Tally = s.stage.Tally
	})
	reply(w, http.StatusOK, v)
}
