package yamlfile

import (
	"fmt"

	"go.yaml.in/yaml/v3"
)

const (
	// MaxSize is the size of the largest file.
	MaxSize = 16 << 20
	// maxNodes and maxText bound what a file may unfold to, through its aliases.
	maxNodes = 4 << 20
	maxText  = 256 << 20
	// maxList is more than the largest file can hold of the shortest steps.
	maxList = 2_000_000
)

var errTooManyValues = fmt.Errorf("the file unfolds to more than %d values", maxNodes)

// tooDense reports whether a text has too many values to be parsed at all: the parser takes about 200 bytes for
// each. It counts the marks that begin or part values. Those inside strings count too, but no real file has millions.
func tooDense(text string) bool {
	marks := 0
	for i := range len(text) {
		switch text[i] {
		case ',', '[', '{', '?', ':', '-':
			marks++
		}
	}
	return marks > maxNodes
}

// An extent is how much a node unfolds to.
type extent struct{ nodes, text int }

// measure adds a node with all that it holds or refers to. It stops at the first limit, and returns the line that passed it.
func (e *extent) measure(n *yaml.Node, depth int) (line int, err error) {
	const maxDepth = 100 // which ends an alias that refers to a node around it
	line = n.Line
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	e.nodes++
	e.text += len(n.Value)
	switch {
	case e.nodes > maxNodes:
		return line, errTooManyValues
	case e.text > maxText:
		return line, fmt.Errorf("the file unfolds to more than %d MiB of text", maxText>>20)
	case depth > maxDepth:
		return line, fmt.Errorf("values are nested more than %d deep", maxDepth)
	}
	for _, c := range n.Content {
		if line, err := e.measure(c, depth+1); err != nil {
			return line, err
		}
	}
	return 0, nil
}
