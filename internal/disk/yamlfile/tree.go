package yamlfile

import (
	"errors"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// A Tree is a mapping whose keys the reader knows nothing of, as the list of its single values.
type Tree []Leaf

// A Leaf is one value of a tree.
type Leaf struct {
	Place
	// Path has the keys that lead to it, joined by dots. The members of a list have #1, #2 and so on after their key.
	Path, Text string
	// IsEnd marks the place after a list's last member. It has no text.
	IsEnd bool
}

func (d *decoder) tree(n *yaml.Node, path string, into *Tree) error {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	place := Place{d.file, n.Line}
	switch {
	case path == "" && n.Tag == nullTag:
	case path == "" && n.Kind != yaml.MappingNode:
		return place.Wrap(errors.New("need keys with values, as in `key: value`"))
	case n.Kind == yaml.MappingNode:
		return d.branches(n, path, into)
	case n.Kind == yaml.SequenceNode:
		for i, member := range n.Content {
			if err := d.tree(member, path+"#"+strconv.Itoa(i+1), into); err != nil {
				return err
			}
		}
		*into = append(*into, Leaf{Place: place, Path: path + "#" + strconv.Itoa(len(n.Content)+1), IsEnd: true})
	default:
		*into = append(*into, Leaf{Place: place, Path: path, Text: n.Value})
	}
	return nil
}

func (d *decoder) branches(n *yaml.Node, path string, into *Tree) error {
	seen := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := pair[0].Value
		if key == "" {
			return d.fail(pair[0], "", errors.New("need a name for the key"))
		}
		if seen[key] {
			return d.fail(pair[0], key, errTwice)
		}
		seen[key] = true
		if path != "" {
			key = path + "." + key
		}
		if err := d.tree(pair[1], key, into); err != nil {
			return err
		}
	}
	return nil
}
