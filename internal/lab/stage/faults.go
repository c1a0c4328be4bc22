package stage

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/node"
)

// A mortal is a terminal or a node, as something that runs.
type mortal interface {
	SwitchOn() error
	crash()
	process() driver.Process // nil while it is down
	allLives() []driver.Process
}

func (t *Terminal) allLives() []driver.Process { return t.lives }

func (n coreNode) SwitchOn() error { return n.stage.StartHost(n.Host) }
func (n coreNode) crash()          { n.stage.Kill(n.Name) }

func (n coreNode) process() driver.Process {
	if m := n.stage.Member(n.Name); m != nil {
		return m
	}
	return nil
}

func (n coreNode) allLives() (lives []driver.Process) {
	for _, m := range n.stage.Lives() {
		if m.Name == n.Name {
			lives = append(lives, m)
		}
	}
	return lives
}

func instant(do func() error) action { return func(done func(Outcome)) { done(Outcome{Err: do()}) } }

func onProcess(m mortal, do func(driver.Process)) action {
	return instant(func() error {
		if m.process() == nil {
			return network.ErrDown
		}
		do(m.process())
		return nil
	})
}

// processVerbs are what can happen to anything that runs.
func processVerbs[S mortal]() map[string]verb[S] {
	return map[string]verb[S]{
		"start": {bind: func(m S, _ *words) action { return instant(m.SwitchOn) }},
		"crash": {bind: func(m S, _ *words) action { return onProcess(m, func(driver.Process) { m.crash() }) }},
		"restart": {bind: func(m S, _ *words) action {
			return instant(func() error {
				m.crash()
				return m.SwitchOn()
			})
		}},
		"pause":  {bind: func(m S, _ *words) action { return onProcess(m, driver.Process.Pause) }},
		"resume": {bind: func(m S, _ *words) action { return onProcess(m, driver.Process.Resume) }},
		"drift": {usage: "PERCENT%", bind: func(m S, w *words) action {
			fraction := number[float64](w, "-90% 100%")
			return onProcess(m, func(p driver.Process) { p.SetDrift(fraction) })
		}},
		"count": {usage: "KIND / OUTCOME", looks: true, bind: func(m S, w *words) action {
			kind, outcome, _ := strings.Cut(w.need()+" "+w.all(), "/")
			e := node.Event{Kind: strings.TrimSpace(kind), Outcome: strings.TrimSpace(outcome)}
			return func(done func(Outcome)) { done(Outcome{Value: strconv.FormatUint(countIn(m.allLives(), e), 10)}) }
		}},
	}
}

var stageVerbs = map[string]verb[*Stage]{
	"wait": {usage: "DURATION", bind: func(s *Stage, w *words) action {
		d := number[time.Duration](w, "0s 8760h")
		return func(done func(Outcome)) { s.Driver.After(d, func() { done(Outcome{}) }) }
	}},
	"partition": {usage: "ONE OTHER", bind: func(s *Stage, w *words) action {
		return s.spoiling(Fault{Between: []string{w.party()}, And: []string{w.party()}, Loss: 1})
	}},
	"fault": {usage: "ONE OTHER KEY VALUE…", bind: func(s *Stage, w *words) action {
		f := Fault{Between: w.side(), And: w.side()}
		w.fail(yamlfile.SetPairs(&f, strings.Fields(w.need()+" "+w.all())))
		return s.spoiling(f)
	}},
	"heal": {bind: func(s *Stage, _ *words) action {
		return func(done func(Outcome)) {
			s.Heal()
			done(Outcome{})
		}
	}},
}

// party reads the name of terminals, nodes or a peer, or an address.
func (w *words) party() string {
	name := w.need()
	_, notAddress := netip.ParseAddr(name)
	if w.stage.groups[name] == nil && w.stage.hosts(name) == nil && !w.stage.peers[name].IsValid() && notAddress != nil {
		w.fail(fmt.Errorf("no terminal or node is named %.64q", name))
	}
	return name
}

// side reads a party, or a star for everyone.
func (w *words) side() []string {
	if ahead := *w; ahead.next() == "*" {
		w.next()
		return nil
	}
	return []string{w.party()}
}

func (s *Stage) addressesOf(parties ...string) (addrs []netip.Addr) {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(parties))) {
		for _, t := range s.groups[name] {
			addrs = append(addrs, t.Config.Addr)
		}
		for _, h := range s.hosts(name) {
			addrs = append(addrs, *h.Addr)
		}
		written, _ := netip.ParseAddr(name)
		if own := cmp.Or(s.peers[name], written); own.IsValid() {
			addrs = append(addrs, own)
		}
	}
	return addrs
}

// A Fault spoils the links between two sets of terminals or nodes. A set left out stands for everyone.
type Fault struct {
	Between   []string      `yaml:"between"`
	And       []string      `yaml:"and"`
	OneWay    bool          `yaml:"one_way"`
	Loss      float64       `yaml:"loss" range:"0 1"`
	Duplicate float64       `yaml:"duplicate" range:"0 1"`
	Reorder   float64       `yaml:"reorder" range:"0 1"`
	Delay     time.Duration `yaml:"delay" range:"0s 1m"`
	Jitter    time.Duration `yaml:"jitter" range:"0s 1m"`
}

// ParseFault returns the command that puts a fault in force, until `heal`.
func (s *Stage) ParseFault(f Fault) (Command, error) {
	w := &words{stage: s}
	resolve := func(names []string) (parties []string) {
		for _, w.rest = range names {
			parties = append(parties, w.party())
		}
		return parties
	}
	f.Between = resolve(f.Between)
	f.And = resolve(f.And)
	return Command{Verb: "fault", Run: s.spoiling(f)}, w.err
}

func (s *Stage) spoiling(f Fault) action {
	return instant(func() error {
		if s.linkFaults >= maxFaults {
			return fmt.Errorf("%d faults are in force, which is the limit: end them with heal", maxFaults)
		}
		s.linkFaults++
		s.Driver.Faults().Add(driver.Fault{
			A: s.addressesOf(f.Between...), B: s.addressesOf(f.And...), OneWay: f.OneWay,
			Loss: f.Loss, Duplicate: f.Duplicate, Reorder: f.Reorder, Delay: f.Delay, Jitter: f.Jitter,
		})
		return nil
	})
}
