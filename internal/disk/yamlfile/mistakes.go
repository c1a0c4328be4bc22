package yamlfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// What copying from a web page or a chat leaves in a file. The parser trips over each some lines later, or takes it for a value.
var pasted = []struct {
	pattern *regexp.Regexp
	cause   string
}{
	{regexp.MustCompile("(?m)^(```|~~~)"), "the line is a Markdown fence: remove it, and the one at the end"},
	{
		regexp.MustCompile(`(?m)^( *-|[ -]*(\{.*)?\w+:)[\x{a0}\x{2007}\x{202f}\x{3000}]`),
		"a no-break space follows a colon or a dash, and YAML needs a plain space there",
	},
}

// pastingMistake returns the likely cause of any error in a text, or nil.
func pastingMistake(name, text string) error {
	for _, mistake := range pasted {
		if at := mistake.pattern.FindStringIndex(text); at != nil {
			return Place{name, 1 + strings.Count(text[:at[0]], "\n")}.Wrap(errors.New(mistake.cause))
		}
	}
	return nil
}

func syntaxError(name, text string, err error) error {
	for i, line := range strings.Split(text, "\n") {
		content := strings.TrimLeft(line, " \t\u00a0")
		if content != "" && strings.ContainsAny(line[:len(line)-len(content)], "\t\u00a0") {
			return Place{name, i + 1}.Wrap(errors.New("the line is indented with a tab or a no-break space, and YAML needs spaces"))
		}
	}
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if rest, ok := strings.CutPrefix(message, "line "); ok {
		return fmt.Errorf("%s:%s", name, rest)
	}
	return fmt.Errorf("%s: not YAML: %s", name, message)
}
