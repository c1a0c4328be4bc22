package stage

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/nas"
	"github.com/plmn/plmn/node"
)

// maxFaults is how many faults of links, and how many quirks of one node, are in force at once.
const maxFaults = 10_000

var gtpCause = message.Element(gtp.TagCause)

// procedures has what each kind of node can be told to get wrong, with the element of its causes if it can be refused.
var procedures = map[config.Kind]map[string]*ie.Def{
	config.KindGGSN: {"echo": nil, "create": gtpCause, "update": gtpCause, "delete": gtpCause},
	config.KindSGSN: {
		"attach": nas.Cause, "rau": nas.Cause, "detach": nil, "activate": nas.SessionCause, "modify": nas.SessionCause, "deactivate": nil,
		"echo": nil, "update": gtpCause, "delete": gtpCause, "notification": gtpCause, "identification": gtpCause, "context": gtpCause,
	},
	config.KindHLR: {"auth": nas.Cause, "location": nas.Cause, "purge": nas.Cause},
}

// A rule gives some requests a quirk.
type rule struct {
	node.Quirk
	procedure string   // or [everyone], for all of them
	imsi      gsm.IMSI // the zero value stands for any subscriber
	times     int      // how many more requests, or 0 for no limit
}

// rules belong to one life of a node, and are used only within its handlers. The newest counts first.
type rules struct{ list []rule }

func (r *rules) decide(procedure string, imsi gsm.IMSI) node.Quirk {
	for i, own := range slices.Backward(r.list) {
		if own.procedure != procedure && own.procedure != everyone || own.imsi.IsValid() && own.imsi != imsi {
			continue
		}
		if own.times == 1 {
			r.list = slices.Delete(r.list, i, i+1)
		} else if own.times > 1 {
			r.list[i].times--
		}
		return own.Quirk
	}
	return node.Quirk{}
}

func withQuirkVerbs(own verbs) verbs {
	const limits = " [for SUBSCRIBER] [times N]"
	own["refuse"] = verb[coreNode]{usage: "PROCEDURE CAUSE" + limits, bind: func(n coreNode, w *words) action {
		procedure := w.procedure(n.Kind, false)
		return n.misbehaving(w, procedure, node.Quirk{Refuse: true, Cause: w.cause(procedures[n.Kind][procedure])})
	}}
	own["ignore"] = verb[coreNode]{usage: "PROCEDURE" + limits, bind: func(n coreNode, w *words) action {
		return n.misbehaving(w, w.procedure(n.Kind, true), node.Quirk{Ignore: true})
	}}
	own["delay"] = verb[coreNode]{usage: "PROCEDURE DURATION" + limits, bind: func(n coreNode, w *words) action {
		procedure := w.procedure(n.Kind, true)
		return n.misbehaving(w, procedure, node.Quirk{Delay: number[time.Duration](w, "1ms 10m")})
	}}
	return withProcessVerbs(own)
}

func (w *words) procedure(kind config.Kind, orAll bool) string {
	known := slices.Sorted(maps.Keys(procedures[kind]))
	if orAll {
		known = append(known, everyone)
	}
	name := strings.ToLower(w.need())
	if !slices.Contains(known, name) {
		w.fail(textfile.Unknown("procedure", name, known))
	}
	return name
}

// cause reads a number, or the words of a name.
func (w *words) cause(element *ie.Def) uint8 {
	text := w.need()
	for w.more() && !w.startsLimit() {
		text += " " + w.next()
	}
	if element == nil {
		w.fail(errors.New("that procedure has no refusal"))
		return 0
	}
	value, err := element.Parse(text)
	if err == nil && len(value) != 1 {
		err = fmt.Errorf("%.64q: need a cause", text)
	}
	w.fail(Explained(err))
	return uint8(ie.List{element.Of(value)}.Uint(element))
}

func (w *words) startsLimit() bool {
	ahead := *w
	word := strings.ToLower(ahead.next())
	return word == "for" || word == "times"
}

// Explained adds the nearest choice to an error of the named fields that is about an unknown word.
func Explained(err error) error {
	var unknown ie.UnknownError
	if errors.As(err, &unknown) {
		return textfile.Unknown(unknown.What, unknown.Word, unknown.Choices)
	}
	return err
}

// subscriber reads a terminal's name or an IMSI.
func (w *words) subscriber() gsm.IMSI {
	ahead := *w
	name := ahead.next()
	if imsi, err := gsm.ParseIMSI(name); err == nil && w.stage.groups[name] == nil {
		w.next()
		return imsi
	}
	if t := w.terminal(); t != nil {
		return t.Config.IMSI
	}
	return gsm.IMSI{}
}

// misbehaving reads the limits that end a command.
func (n coreNode) misbehaving(w *words, procedure string, q node.Quirk) action {
	r := rule{Quirk: q, procedure: procedure}
	for w.startsLimit() {
		if strings.EqualFold(w.next(), "for") {
			r.imsi = w.subscriber()
		} else {
			r.times = number[int](w, "1 1000000000")
		}
	}
	return func(done func(Outcome)) {
		m := n.stage.Member(n.Name)
		if m == nil {
			done(Outcome{Err: network.ErrDown})
			return
		}
		own := cmp.Or(n.stage.quirks[m], new(rules))
		n.stage.quirks[m] = own
		m.Do(func(env *node.Env) {
			own.list = append(own.list[max(0, len(own.list)-maxFaults+1):], r)
			env.Misbehave = own.decide
		})
		done(Outcome{})
	}
}

// Heal ends all faults of links and all quirks.
func (s *Stage) Heal() {
	s.Driver.Faults().Heal()
	s.linkFaults = 0
	for _, m := range s.Lives() {
		if s.quirks[m] != nil {
			m.Do(func(env *node.Env) { env.Misbehave = nil })
		}
	}
	clear(s.quirks)
}
