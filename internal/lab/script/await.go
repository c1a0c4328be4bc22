package script

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/peer/role"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/node"
)

// Await is the part of a step in which a peer expects a message.
type Await struct {
	yamlfile.Place
	At string `yaml:"at"`
	// Message may name several kinds, with | between them. Without it, the answer to the step's send is expected.
	Message string        `yaml:"message"`
	Fields  yamlfile.Tree `yaml:"fields"`
	Absent  []string      `yaml:"absent"`
	// Silence expects that no such message comes for so long.
	Silence time.Duration `yaml:"silence" range:"1ms 8760h"`
	// Hold keeps the peer from answering the message by itself.
	Hold bool              `yaml:"hold"`
	Save map[string]string `yaml:"save"`
}

// IsGiven reports whether any key is.
func (a *Await) IsGiven() bool {
	return a.At+a.Message != "" || len(a.Fields)+len(a.Absent)+len(a.Save) > 0 || a.Silence > 0 || a.Hold
}

// defaultPatience is how long a message may take.
const defaultPatience = 5 * time.Second

// An awaiting is an [Await] that has been understood.
type awaiting struct {
	*Await
	at     *actor
	within time.Duration
	// kinds is empty for a silence of all.
	kinds  []message.Kind
	fields []leaf
	saves  []save
}

// isPlanned reports whether the message counts in the peer's plan.
func (a *awaiting) isPlanned() bool { return a.Silence == 0 && !a.kinds[0].IsData() }

func (c *Cast) compileAwait(spec *Await, sent *sending, within time.Duration) (_ *awaiting, err error) {
	a := &awaiting{Await: spec, within: within}
	if sent != nil && spec.At == "" {
		a.at = sent.from
	} else if a.at, err = c.actor(spec.At, "at"); err != nil {
		return nil, spec.Wrap(err)
	}
	if a.kinds, err = a.findKinds(sent); err != nil {
		return nil, spec.Wrap(stage.Explained(err))
	}
	if len(a.kinds) == 0 {
		return a, nil
	}
	a.at.speaks(a.kinds[0])
	v := a.kinds[0].Vocabulary()
	for _, kind := range a.kinds[1:] {
		v.Defs = append(v.Defs, kind.Vocabulary().Defs...)
	}
	a.fields, err = c.compileFields(v, spec.Place, spec.Fields, spec.Absent, func(path ie.Path, text string) error {
		_, err := newCondition(path, text)
		return err
	})
	if err == nil {
		a.saves, err = c.compileSaves(v, spec.Save)
		err = spec.Wrap(err)
	}
	return a, err
}

func (a *awaiting) findKinds(sent *sending) (kinds []message.Kind, _ error) {
	r := a.at.peer.Role
	switch {
	case a.Silence > 0 && len(a.Save) > 0:
		return nil, errors.New("a silence has nothing to save")
	case a.Message != "":
		for name := range strings.SplitSeq(a.Message, "|") {
			kind, err := r.Hears(strings.TrimSpace(name))
			if err != nil {
				return nil, err
			}
			kinds = append(kinds, kind)
		}
		return kinds, nil
	case a.Silence > 0 && len(a.Fields)+len(a.Absent) == 0:
		return nil, nil
	case sent != nil && sent.from == a.at && !sent.Again:
		kinds = sent.order.Kind.Outcomes()
	}
	if kinds == nil {
		return nil, errors.New("need the `message` that is expected")
	}
	return kinds, nil
}

// A wait is an [awaiting] while it is played.
type wait struct {
	*awaiting
	conditions []condition
	// request is what the same step has sent from the same peer, if anything. Nothing counts that came before since.
	request message.Message
	since   node.Time
	// closest is how the last packet differed. Others may come before the one that is expected.
	closest error
	timer   node.Timer
	done    func(*role.Heard, error)
}

func (c *Cast) newWait(a *awaiting) (*wait, error) {
	w := &wait{awaiting: a}
	for _, l := range a.fields {
		own := condition{path: l.path}
		text, err := c.values.expand(l.Text)
		if err == nil && !l.IsEnd {
			own, err = newCondition(l.path, text)
		}
		if err != nil {
			return nil, fmt.Errorf("%v: %w", l.path, stage.Explained(err))
		}
		w.conditions = append(w.conditions, own)
	}
	return w, nil
}

func (w *wait) patience() time.Duration { return cmp.Or(w.Silence, w.within, defaultPatience) }

// judge reports whether a message settles the matter, and then how it falls short, if it does.
func (w *wait) judge(h *role.Heard) (settled bool, _ error) {
	isWanted := slices.Contains(w.kinds, h.Kind)
	switch {
	case h.At < w.since:
		return false, nil
	case w.Silence > 0:
		breaks := isWanted && w.differences(h) == nil || len(w.kinds) == 0 && !h.Upkeep
		return breaks, fmt.Errorf("expected silence, and %s came", label(h.Message))
	case !isWanted:
		return h.Answers(w.request.Kind), fmt.Errorf("expected %s, got %s", w.wanted(), label(h.Message))
	case h.Fault != nil:
		return true, fmt.Errorf("the message is malformed: %w", h.Fault)
	}
	err := w.differences(h)
	if h.IsData() {
		w.closest = err
		return err == nil, err
	}
	return true, err
}

func (w *wait) differences(h *role.Heard) error {
	conditions := w.conditions
	if h.Protocol == message.GTP && w.request.Has(message.Sequence) && gtp.Type(w.request.Code).Answer() == gtp.Type(h.Code) {
		echoed, _ := newCondition(ie.Path{{Def: message.Sequence}}, w.request.At(ie.Path{{Def: message.Sequence}}).Written())
		conditions = append(slices.Clone(conditions), echoed)
	}
	var lines []string
	for _, c := range conditions {
		if text := c.difference(h.List); text != "" {
			lines = append(lines, text)
		}
	}
	if lines == nil {
		return nil
	}
	return fmt.Errorf("%v differs in %s", h.Kind, strings.Join(lines, "; "))
}

func (w *wait) wanted() string {
	var names []string
	for _, kind := range w.kinds {
		names = append(names, kind.String())
	}
	return strings.Join(names, " or ")
}

// timeOut returns the error, if any, for a wait that nothing has settled.
func (w *wait) timeOut() error {
	if w.Silence > 0 {
		return nil
	}
	return cmp.Or(w.closest, fmt.Errorf("no %s came to %s within %v", w.wanted(), w.at.spec.Name, w.patience()))
}
