package stage

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/wire/record"
)

// An action calls done once, as the conductor, at once or later.
type action func(done func(Outcome))

// A Command is a line that has been understood.
type Command struct {
	Verb string
	// Looks says that it changes nothing, so it may be repeated until it shows what is expected.
	Looks bool
	Run   action
}

// A verb turns the words that follow it into an action on a subject.
type verb[S any] struct {
	usage string
	looks bool
	bind  func(subject S, w *words) action
}

// Parse reads a line of the form SUBJECT VERB ARGUMENT…, or one of the few that have no subject.
func (s *Stage) Parse(line string) (Command, error) {
	w := &words{rest: line, stage: s}
	subject := w.next()
	if subject == "" {
		return Command{}, errors.New("the command is empty")
	}
	if _, ok := stageVerbs[strings.ToLower(subject)]; ok && s.groups[subject] == nil {
		return parse(stageVerbs, []*Stage{s}, &words{rest: line, stage: s})
	}
	if group := s.groups[subject]; group != nil {
		return parse(terminalVerbs, group, w)
	}
	hosts := s.hosts(subject)
	if hosts == nil {
		return Command{}, s.unknownSubject(subject)
	}
	var nodes []coreNode
	for _, h := range slices.DeleteFunc(slices.Clone(hosts), s.Config.IsExternal) {
		nodes = append(nodes, coreNode{s, h})
	}
	if nodes == nil && hosts[0].Kind == config.KindDB { // its writer reaches it over TCP
		nodes = []coreNode{{s, hosts[0]}}
	}
	if nodes == nil {
		return Command{}, config.ExternalError(hosts[0])
	}
	return parse(nodeVerbs[hosts[0].Kind], nodes, w)
}

// hosts returns the nodes that a name stands for, if any. A terminal may have the name of a twin, and then hides it.
func (s *Stage) hosts(name string) []config.Host {
	if twin, ok := s.Config.Twin(name); ok && s.groups[name] == nil {
		return []config.Host{twin}
	}
	hosts, _ := s.Config.Select(name)
	return hosts
}

// Parse reads a line of the form VERB ARGUMENT… for this terminal's user.
func (t *Terminal) Parse(line string) (Command, error) {
	return parse(userVerbs, []*Terminal{t}, &words{rest: line, stage: t.stage})
}

func (s *Stage) unknownSubject(word string) error {
	known := slices.Concat(s.groupNames(), slices.Sorted(maps.Keys(stageVerbs)))
	for _, h := range s.Config.Hosts() {
		known = append(known, h.Name)
	}
	return textfile.Unknown("terminal or node", word, known)
}

func parse[S any](verbs map[string]verb[S], subjects []S, w *words) (Command, error) {
	name := strings.ToLower(w.next())
	v, ok := verbs[name]
	if !ok {
		known := slices.Sorted(maps.Keys(verbs))
		return Command{}, fmt.Errorf("%w, among %s", textfile.Unknown("command", name, known), strings.Join(known, ", "))
	}
	// The arguments are checked with one subject. A long scenario could not keep an action for each member of a large group.
	trial := *w
	v.bind(subjects[0], &trial)
	if trial.more() {
		trial.fail(fmt.Errorf("%.64q is one word too many", trial.next()))
	}
	if trial.err != nil {
		return Command{}, fmt.Errorf("%s: %w", strings.TrimSpace(name+" "+v.usage), trial.err)
	}
	return Command{name, v.looks, func(done func(Outcome)) {
		actions := make([]action, len(subjects))
		for i, subject := range subjects {
			own := *w
			actions[i] = v.bind(subject, &own)
		}
		together(actions)(done)
	}}, nil
}

// together runs actions side by side. The outcome has the first error, and each value that differs from the one before.
func together(actions []action) action {
	if len(actions) == 1 {
		return actions[0]
	}
	return func(done func(Outcome)) {
		outcomes := make([]Outcome, len(actions))
		left := len(actions)
		for i, run := range actions {
			run(func(o Outcome) {
				outcomes[i] = o
				left--
				if left == 0 {
					done(merge(outcomes))
				}
			})
		}
	}
}

func merge(outcomes []Outcome) Outcome {
	all := outcomes[0]
	var values []string
	for _, o := range outcomes {
		all.Err = cmp.Or(all.Err, o.Err)
		all.RTT = max(all.RTT, o.RTT)
		values = append(values, o.Value)
		if o.Source != all.Source {
			all.Source = ""
		}
	}
	all.Value = strings.Join(slices.Compact(values), " | ")
	return all
}

// words reads the arguments of a command. After a fault it returns zeros, and keeps the first error.
type words struct {
	stage *Stage
	rest  string
	err   error
}

func (w *words) fail(err error) { w.err = cmp.Or(w.err, err) }

func (w *words) more() bool { return strings.TrimSpace(w.rest) != "" }

func (w *words) next() string {
	text := strings.TrimSpace(w.rest) + " "
	end := strings.IndexFunc(text, unicode.IsSpace)
	w.rest = text[end:]
	return text[:end]
}

func (w *words) need() string {
	if !w.more() {
		w.fail(errors.New("an argument is missing"))
	}
	return w.next()
}

// all returns the rest of the line.
func (w *words) all() string {
	text := strings.TrimSpace(w.rest)
	w.rest = ""
	return text
}

func number[T int | float64 | time.Duration](w *words, limits string) (n T) {
	w.fail(yamlfile.SetScalar(reflect.ValueOf(&n).Elem(), w.need(), limits))
	return n
}

// key reads an item's key. One with spaces is in double quotes, with the escapes of Go and JSON.
func (w *words) key() record.Key {
	rest := strings.TrimSpace(w.rest)
	quoted, err := strconv.QuotedPrefix(rest)
	var text string
	switch {
	case !strings.HasPrefix(rest, `"`):
		text = w.need()
	case err != nil:
		w.fail(fmt.Errorf("%.64s: the quotes are not closed, or an escape is wrong", strconv.Quote(rest)))
	default:
		w.rest = rest[len(quoted):]
		text, _ = strconv.Unquote(quoted) // it has just been checked
	}
	key, err := record.ParseKey(text)
	w.fail(err)
	return key
}

// qos reads the rest of the line.
func (w *words) qos() (q gsm.QoS) {
	w.fail(q.UnmarshalText([]byte(w.need() + " " + w.all())))
	return q
}

func (w *words) terminal() *Terminal {
	name := w.need()
	if group := w.stage.groups[name]; len(group) == 1 {
		return group[0]
	}
	w.fail(textfile.Unknown("terminal", name, w.stage.groupNames()))
	return nil
}

// A coreNode is a node by its name, whether it runs or not.
type coreNode struct {
	stage *Stage
	config.Host
}
