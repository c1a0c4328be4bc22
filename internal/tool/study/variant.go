package study

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/disk/yamlfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/scheme"
)

// Own is the schemes of a program, beside the built-in ones.
type Own struct {
	Schemes  []scheme.Scheme
	Tunables []Tunable
}

// A Tunable is a scheme that is made from parameters.
type Tunable struct {
	Name string
	// Parameters has the default of each.
	Parameters map[string]string
	New        func(parameters map[string]string) (scheme.Scheme, error)
}

// A Variant is one of the things that a study compares: a scheme, under a name and with settings of its own.
type Variant struct {
	Name string `yaml:"name"`
	// Scheme defaults to the name.
	Scheme string        `yaml:"scheme"`
	About  string        `yaml:"about"`
	Set    yamlfile.Tree `yaml:"set"`

	choices []choice
}

// SetShorthand implements [yamlfile.Shorthand].
func (v *Variant) SetShorthand(name string) error {
	v.Name = name
	return nil
}

const (
	maxVariants = 100
	maxName     = 60
)

// schemeNames returns those that a study may use.
func (s *Study) schemeNames() ([]string, error) {
	known := slices.Clone(config.Schemes)
	add := func(name string, isWhole bool) error {
		if name == "" || !isWhole || slices.Contains(known, name) {
			return fmt.Errorf("the scheme %q needs both halves, and a name of its own", name)
		}
		known = append(known, name)
		return nil
	}
	var err error
	for _, one := range s.own.Schemes {
		err = cmp.Or(err, add(one.Name, one.NewClient != nil && one.NewServer != nil))
	}
	for _, one := range s.own.Tunables {
		err = cmp.Or(err, add(one.Name, one.New != nil))
	}
	return known, err
}

func (s *Study) checkVariants() error {
	known, err := s.schemeNames()
	if err != nil {
		return err
	}
	if len(s.Variants) == 0 {
		for _, name := range known {
			s.Variants = append(s.Variants, Variant{Name: name})
		}
	}
	if len(s.Variants) > maxVariants {
		return fmt.Errorf("%d schemes: the limit is %d", len(s.Variants), maxVariants)
	}
	for i := range s.Variants {
		v := &s.Variants[i]
		v.Name = cmp.Or(v.Name, v.Scheme)
		v.Scheme = cmp.Or(v.Scheme, v.Name)
		switch {
		case !slices.Contains(known, v.Scheme):
			return textfile.Unknown("scheme", v.Scheme, known)
		case slices.ContainsFunc(s.Variants[:i], func(other Variant) bool { return other.Name == v.Name }):
			return fmt.Errorf("the scheme %s is named twice: give each variant a `name`", v.Name)
		case v.Name != v.Scheme && (len(v.Name) > maxName || strings.ContainsFunc(v.Name, unicode.IsControl)):
			return fmt.Errorf("the name %.64q: need one line of up to %d bytes", v.Name, maxName)
		}
		if err := s.readChoices(v); err != nil {
			return fmt.Errorf("%s: %w", v.Name, err)
		}
	}
	return nil
}

func (s *Study) readChoices(v *Variant) error {
	for _, leaf := range v.Set {
		if strings.Contains(leaf.Path, "#") {
			return errors.New("`set` takes single values: several belong under `sweep`, and a key's own list under `network`")
		}
		p, err := s.parameter(leaf.Path)
		if err != nil {
			return err
		}
		v.choices = append(v.choices, choice{p, leaf.Text})
	}
	return nil
}

// schemeOf makes a scheme for a setting, and for the choices that have led to that.
func (s *Study) schemeOf(name string, setting *Setting, choices []choice) (scheme.Scheme, error) {
	plain := append(network.Schemes(&setting.Network), s.own.Schemes...)
	if i := slices.IndexFunc(plain, func(one scheme.Scheme) bool { return one.Name == name }); i >= 0 {
		return plain[i], nil
	}
	t := s.own.Tunables[slices.IndexFunc(s.own.Tunables, func(t Tunable) bool { return t.Name == name })]
	parameters := maps.Clone(t.Parameters)
	for _, c := range choices {
		if key, ok := strings.CutPrefix(c.path, name+"."); ok && c.isTuned {
			parameters[key] = c.text
		}
	}
	made, err := t.New(parameters)
	made.Name = name
	if err == nil && (made.NewClient == nil || made.NewServer == nil) {
		err = errors.New("the scheme needs both halves")
	}
	return made, err
}

// inWords says what a variant is, given what its scheme says of itself.
func (v *Variant) inWords(ofScheme string) string {
	var set []string
	for _, c := range v.choices {
		set = append(set, c.name+": "+c.text)
	}
	switch {
	case v.About != "":
		return v.About
	case len(set) > 0:
		return fmt.Sprintf("The scheme %s, with %s", v.Scheme, strings.Join(set, ", "))
	case v.Name != v.Scheme:
		return "The scheme " + v.Scheme
	}
	return cmp.Or(ofScheme, "The scheme "+v.Scheme)
}
