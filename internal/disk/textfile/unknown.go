package textfile

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// maxListed is how many choices an error names when none is near.
const maxListed = 24

// Unknown returns the error for a word that is none of the choices. It suggests one only if that is near.
func Unknown(what, word string, choices []string) error {
	unknown := fmt.Sprintf("unknown %s %.64q", what, word)
	if near := nearest(word, choices); near != "" {
		return fmt.Errorf("%s: the nearest is %q", unknown, near)
	}
	if len(choices) == 0 || len(choices) > maxListed {
		return errors.New(unknown)
	}
	return fmt.Errorf("%s: need one of %s", unknown, strings.Join(choices, ", "))
}

// nearest returns the choice that takes the fewest edits to reach from a word, if those change at most a third
// of the longer of the two. Failing that it returns a choice that holds the word, or nothing.
func nearest(word string, choices []string) (best string) {
	plain := func(s string) string { return strings.ToLower(strings.TrimLeft(s[:min(len(s), 64)], "-")) }
	word = plain(word)
	least := math.MaxInt
	for _, choice := range choices {
		edits := distance(word, plain(choice))
		if edits < least && edits <= max(1, len(word)/3, len(plain(choice))/3) {
			best, least = choice, edits
		}
	}
	for _, choice := range choices {
		if best == "" && len(word) > 2 && strings.Contains(plain(choice), word) {
			best = choice
		}
	}
	return best
}

// distance counts the letters that must be added, dropped, changed or swapped with their neighbours.
func distance(a, b string) int {
	d := make([][]int, len(a)+1) // between the first i of a and the first j of b
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
