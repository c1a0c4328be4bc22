package script

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/peer/role"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
)

// Send is the part of a step in which a peer sends a message.
type Send struct {
	yamlfile.Place
	From    string        `yaml:"from"`
	To      string        `yaml:"to"`
	Message string        `yaml:"message"`
	Context string        `yaml:"context"`
	Fields  yamlfile.Tree `yaml:"fields"`
	Omit    []string      `yaml:"omit"`
	// Append follows the elements, and Raw takes the place of the whole message. Both are hex.
	Append string  `yaml:"append"`
	Raw    *string `yaml:"raw"`
	// Again repeats the bytes of the peer's last send.
	Again bool `yaml:"again"`
	// Save has the path of a field under each name that is to get its value.
	Save map[string]string `yaml:"save"`
}

// SetShorthand implements [yamlfile.Shorthand].
func (s *Send) SetShorthand(name string) error {
	s.Message = name
	return nil
}

// Check implements [yamlfile.Checker].
func (s *Send) Check() error {
	changes := len(s.Fields)+len(s.Omit)+len(s.Save) > 0 || s.Append != ""
	switch {
	case s.Again && (changes || s.Message != "" || s.Raw != nil || s.To != ""):
		return errors.New("with `again`, a send takes no other key but `from`")
	case !s.Again && s.Message == "":
		return errors.New("a send needs `message`, or `again`")
	case s.Raw != nil && changes:
		return errors.New("`raw` is the whole message, so it goes with none of fields, omit, append and save")
	}
	return nil
}

// A sending is a [Send] that has been understood.
type sending struct {
	*Send
	from   *actor
	order  role.Order // without its changes
	fields []leaf
	saves  []save
}

// A leaf is a field whose text may still refer to values.
type leaf struct {
	yamlfile.Leaf
	path ie.Path
}

type save struct {
	name string
	path ie.Path
}

func (c *Cast) compileSend(s *Send) (_ *sending, err error) {
	x := &sending{Send: s}
	if x.from, err = c.actor(s.From, "from"); err != nil || s.Again {
		return x, s.Wrap(err)
	}
	if err := c.compileOrder(x); err != nil {
		return nil, s.Wrap(stage.Explained(err))
	}
	x.from.speaks(x.order.Kind)
	v := x.order.Kind.Vocabulary()
	x.fields, err = c.compileFields(v, s.Place, s.Fields, s.Omit, func(path ie.Path, text string) error {
		_, err := path.For(text).Def().Parse(text)
		return err
	})
	if err == nil {
		x.saves, err = c.compileSaves(v, s.Save)
		err = s.Wrap(err)
	}
	return x, err
}

func (c *Cast) compileOrder(x *sending) (err error) {
	x.order.Context = x.Context
	if x.order.Kind, err = x.from.peer.Role.Sends(x.Message); err != nil {
		return err
	}
	if x.To != "" {
		if x.order.To, err = c.address(x.To); err != nil {
			return err
		}
	}
	if x.Raw != nil {
		x.order.Raw, err = ie.ParseHex(*x.Raw)
		return err
	}
	x.order.Tail, err = ie.ParseHex(x.Append)
	return err
}

// speaks notes that a step has a peer send or hear a kind of message.
func (a *actor) speaks(kind message.Kind) {
	if kind.Protocol == message.GTP && a.process == nil {
		a.peer.OffGn = false
	}
}

// compileFields finds the paths of some fields and of those that are to be absent. It has each text checked that is known by now.
func (c *Cast) compileFields(v ie.Vocabulary, at yamlfile.Place, tree yamlfile.Tree, absent []string, check func(ie.Path, string) error) ([]leaf, error) {
	var all yamlfile.Tree
	for _, name := range absent {
		all = append(all, yamlfile.Leaf{Place: at, Path: name, IsEnd: true})
	}
	var leaves []leaf
	for _, l := range append(all, tree...) {
		path, err := v.Path(l.Path)
		if err != nil {
			return nil, l.Wrap(stage.Explained(err))
		}
		fixed, err := c.values.isFixed(l.Text)
		if fixed && !l.IsEnd {
			text, _ := c.values.expand(l.Text)
			err = check(path, text)
		}
		if err != nil {
			return nil, l.Wrap(fmt.Errorf("%v: %w", path, stage.Explained(err)))
		}
		leaves = append(leaves, leaf{l, path})
	}
	return leaves, nil
}

func (c *Cast) compileSaves(v ie.Vocabulary, paths map[string]string) (saves []save, _ error) {
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		if !valueName.MatchString(name) {
			return nil, fmt.Errorf("save: the name %.64q needs a letter, and then letters, digits or underscores", name)
		}
		path, err := v.Path(paths[name])
		if err != nil {
			return nil, fmt.Errorf("save: %w", stage.Explained(err))
		}
		c.values.saved[name] = true
		saves = append(saves, save{name, path})
	}
	return saves, nil
}

func (c *Cast) save(saves []save, m message.Message) (err error) {
	for _, s := range saves {
		e := m.At(s.path)
		if e.Value == nil {
			err = cmp.Or(err, fmt.Errorf("%v has no %v to save", m.Kind, s.path))
			continue
		}
		c.values.text[s.name] = e.Written()
	}
	return err
}

// orderOf returns what to send, with the values as they are now.
func (c *Cast) orderOf(s *sending) (role.Order, error) {
	o := s.order
	for _, l := range s.fields {
		change := ie.Field{Path: l.path}
		text, err := c.values.expand(l.Text)
		if err == nil && !l.IsEnd {
			change.Path = l.path.For(text)
			change.Value, err = change.Path.Def().Parse(text)
		}
		if err != nil {
			return o, fmt.Errorf("%v: %w", l.path, stage.Explained(err))
		}
		o.Changes = append(o.Changes, change)
	}
	return o, nil
}
