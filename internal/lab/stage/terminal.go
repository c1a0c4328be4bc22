package stage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/disk/subscribers"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/wire/milenage"
	"github.com/plmn/plmn/internal/wire/pco"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

// MaxTerminals is how many terminals a stage holds.
const MaxTerminals = 200_000

// everyone is the name of the group of all terminals.
const everyone = "all"

// A Spec describes a terminal, or with a Count a group whose members are numbered from 1.
type Spec struct {
	yamlfile.Place
	Name  string `yaml:"name"`
	Count int    `yaml:"count" range:"1 200000"`
	// IMSI defaults to that of the next test subscriber.
	IMSI gsm.IMSI         `yaml:"imsi"`
	K    *subscribers.Key `yaml:"k"`
	OPc  *subscribers.Key `yaml:"opc"`
	SQN  uint64           `yaml:"sqn" range:"0 281474976710655"`
	// Cell defaults to the first for one terminal. A group is spread over all.
	Cell int `yaml:"cell" range:"1 250"`
	// Contexts, unless nil, takes the place of one context of the first APN.
	Contexts  []Context `yaml:"contexts"`
	CacheSize int       `yaml:"cache_size" range:"1 131072"`
	// Disk keeps the cache when the terminal crashes.
	Disk bool `yaml:"disk"`
}

// SetShorthand implements [yamlfile.Shorthand].
func (s *Spec) SetShorthand(name string) error {
	s.Name = name
	return nil
}

// A Context has the fields of [mt.Context].
type Context struct {
	APN      gsm.APN     `yaml:"apn"`
	Type     gsm.PDPType `yaml:"type"`
	QoS      gsm.QoS     `yaml:"qos"`
	User     string      `yaml:"user"`
	Password string      `yaml:"password"`
	CHAP     bool        `yaml:"chap"`
}

// SetShorthand implements [yamlfile.Shorthand].
func (c *Context) SetShorthand(apn string) error { return c.APN.UnmarshalText([]byte(apn)) }

// Check implements [yamlfile.Checker].
func (c *Context) Check() error {
	if max(len(c.User), len(c.Password)) > pco.MaxLogin {
		return fmt.Errorf("a user name or a password has more than %d bytes", pco.MaxLogin)
	}
	return nil
}

// A Terminal is one terminal through all its lives.
type Terminal struct {
	Name   string
	Config mt.Config
	// Plug, if not nil, takes the place of the device that Config names.
	Plug *driver.Plug

	stage *Stage
	node  *mt.Terminal // nil while it is off
	lives []driver.Process
	calls []*call // that have yet to end, oldest first
	// Of a workload:
	reading int
	sleep   func()
}

var validName = regexp.MustCompile(`^[\pL\pN][\pL\pN_.-]{0,39}$`)

// Add adds terminals, switched off.
func (s *Stage) Add(spec Spec) ([]*Terminal, error) {
	count := max(spec.Count, 1)
	if len(s.Terminals)+count > MaxTerminals {
		return nil, fmt.Errorf("more than %d terminals", MaxTerminals)
	}
	if len(spec.Contexts) > int(gsm.LastNSAPI-gsm.FirstNSAPI)+1 {
		return nil, errors.New("a terminal has at most 11 contexts")
	}
	err := s.checkName(spec.Name)
	group := make([]*Terminal, count)
	for i := 0; i < count && err == nil; i++ {
		group[i], err = s.describe(spec, i)
	}
	if err != nil {
		return nil, err
	}
	for _, t := range group {
		s.groups[t.Name] = []*Terminal{t}
	}
	s.Terminals = append(s.Terminals, group...)
	s.groups[spec.Name] = group
	s.groups[everyone] = s.Terminals
	return group, nil
}

// Join adds terminals, and switches them on.
func (s *Stage) Join(spec Spec) ([]*Terminal, error) {
	group, err := s.Add(spec)
	for i := 0; err == nil && i < len(group); i++ {
		err = group[i].SwitchOn()
	}
	return group, err
}

func (s *Stage) checkName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("name %.64q: need up to 40 letters, digits, dots or hyphens", name)
	}
	_, notNode := s.Config.Select(name)
	_, isVerb := stageVerbs[name]
	isVerb = isVerb && name != "fault" // a terminal of that name hides the verb
	if notNode == nil || isVerb || name == everyone || s.groups[name] != nil || s.peers[name].IsValid() {
		return fmt.Errorf("the name %q is taken", name)
	}
	return nil
}

func (s *Stage) describe(spec Spec, i int) (t *Terminal, err error) {
	nth := len(s.Terminals) + i
	t = &Terminal{Name: spec.Name, stage: s, Config: s.Terminal(store.TestSubscriber(nth+1).IMSI, nth)}
	c := &t.Config
	if spec.Count > 0 {
		t.Name += strconv.Itoa(i + 1)
		err = s.checkName(t.Name)
	}
	if spec.IMSI.IsValid() && err == nil {
		c.IMSI, err = subscribers.NthIMSI(spec.IMSI, i)
	}
	if err == nil {
		c.Cell, err = s.Config.CellAddress(cmp.Or(spec.Cell, 1+i%len(s.Config.Cells)))
	}
	c.K = *cmp.Or(spec.K, (*subscribers.Key)(&milenage.TestK))
	c.OPc = *cmp.Or(spec.OPc, (*subscribers.Key)(&milenage.TestOPc))
	c.SQN = spec.SQN
	c.CacheSize = spec.CacheSize
	if spec.Contexts != nil {
		c.Contexts = nil
	}
	for _, own := range spec.Contexts {
		c.Contexts = append(c.Contexts, mt.Context(own))
	}
	if spec.Disk {
		c.Disk = new(memoryDisk)
		c.NamesDisk = new(memoryDisk)
	}
	return t, err
}

// SwitchOn starts a life of the terminal, unless one runs.
func (t *Terminal) SwitchOn() error {
	if t.node != nil {
		return nil
	}
	n := mt.New(t.Config)
	start := driver.Driver.Start
	if t.Plug != nil {
		start = t.Plug.Start
	}
	p, err := start(t.stage.Driver, t.Name, n)
	if err != nil {
		return fmt.Errorf("%s: %w", t.Name, err)
	}
	t.node = n
	t.lives = append(t.lives, p)
	return nil
}

var errOff = errors.New("the terminal is switched off")

// process returns the life that runs, or nil.
func (t *Terminal) process() driver.Process {
	if t.node == nil {
		return nil
	}
	return t.lives[len(t.lives)-1]
}

func (t *Terminal) crash() {
	if t.node == nil {
		return
	}
	t.process().Kill()
	calls := t.calls
	t.node = nil
	t.calls = nil
	for _, c := range calls {
		c.done(Outcome{Err: errOff})
	}
}

// Inspect lets f look at the terminal, and reports whether it is on.
func (t *Terminal) Inspect(f func(*mt.Terminal)) bool {
	if t.node != nil {
		t.process().Inspect(func(*node.Env) { f(t.node) })
	}
	return t.node != nil
}

// Reader returns a function that reads through the cache of the life that runs now. Any goroutine may call it.
// It goes past the conductor, so it is fast, and its reads are in no history.
func (t *Terminal) Reader() func(ctx context.Context, key string) mt.Reading {
	m, process := t.node, t.process()
	return func(ctx context.Context, key string) mt.Reading {
		result := make(chan mt.Reading, 1)
		process.Do(func(*node.Env) { m.Read(key, func(r mt.Reading) { result <- r }) })
		if len(result) > 0 { // a hit, which need not look at the context
			return <-result
		}
		select {
		case r := <-result:
			return r
		case <-ctx.Done():
			return mt.Reading{Result: scheme.Result{Err: context.Cause(ctx)}}
		}
	}
}

// A memoryDisk outlives a terminal, though not the process.
type memoryDisk []scheme.Item

func (d *memoryDisk) Load() []scheme.Item { return slices.Clone(*d) }

func (d *memoryDisk) Save(item scheme.Item) {
	d.Remove(item.ID)
	*d = append(*d, item)
}

func (d *memoryDisk) Remove(id scheme.ID) {
	*d = slices.DeleteFunc(*d, func(item scheme.Item) bool { return item.ID == id })
}
