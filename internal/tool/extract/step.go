package extract

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/plmn/plmn/internal/tool/recording"
	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/message"
	"github.com/plmn/plmn/internal/wire/qos"
)

// A step is one `send`, with its `expect`.
type step struct {
	// frame is where it comes from. A step that is not in the capture has a note.
	frame                  int
	note                   string
	from, message, context string
	// fields has a key and a value in each.
	fields, omit []string
	expect       string
}

func (s *scenario) add(st step) {
	s.count++
	b := &s.steps
	fmt.Fprintf(b, "\n  # %s\n  - send:\n", cmp.Or(st.note, fmt.Sprint("Frame ", st.frame)))
	fmt.Fprintf(b, "      from: %s\n      message: %s\n", st.from, st.message)
	if st.context != "" {
		fmt.Fprintf(b, "      context: %s\n", st.context)
	}
	if len(st.fields) > 0 {
		fmt.Fprintf(b, "      fields:\n        %s\n", strings.Join(st.fields, "\n        "))
	}
	if len(st.omit) > 0 {
		fmt.Fprintf(b, "      omit: [%s]\n", strings.Join(st.omit, ", "))
	}
	if st.expect != "" {
		fmt.Fprintf(b, "    expect: %s\n", st.expect)
	}
}

// stepOf returns the step that sends a recorded request and expects its outcome. The fields that the peer follows by itself are left to it.
func stepOf(from string, m *recording.Message, followed []string) step {
	st := step{frame: m.Frame, from: from, message: m.String()}
	seen := map[*ie.Def]int{}
	for _, e := range m.Elements() {
		hop := ie.Hop{Def: e.Def, Nth: seen[e.Def]}
		seen[e.Def]++
		if e.Key != "" && e.Key != "padding" && !slices.Contains(followed, e.Key) {
			st.fields = append(st.fields, ie.Path{hop}.String()+": "+written(e))
		}
	}
	if m.Answer != nil {
		st.expect = outcome(m.Answer.Message)
	}
	return st
}

func outcome(answer message.Message) string {
	i := slices.IndexFunc(answer.List, func(e ie.IE) bool { return e.Key == "cause" })
	if i < 0 {
		return fmt.Sprintf("{message: %v}", answer.Kind)
	}
	cause := answer.List[i]
	return fmt.Sprintf("{message: %v, fields: {cause: %s}}  # %s", answer.Kind, cause.Written(), cause.Text())
}

// written returns a value as YAML. An element with parts is a mapping if that gives the same bytes. QoS is hex, since it has 18 parts.
func written(e ie.IE) string {
	const typeSize = 2
	if e.Form == ie.PDPAddress || e.Form == ie.EndUserAddress { // a static address is the recorded network's
		e.Value = e.Value[:min(len(e.Value), typeSize)]
	}
	parts := (ie.List{e}).Fields()
	again, err := ie.List{}.With(parts...)
	isExact := err == nil && bytes.Equal(again.Nth(e.Def, 0), e.Value)
	if len(parts[0].Path) == 1 || !isExact || e.Form == qos.Form || e.Form == qos.ProfileForm {
		return single(e)
	}
	var entries []string
	for _, p := range parts {
		entries = append(entries, p.Path[1:].String()+": "+single(p.IE()))
	}
	return "{" + strings.Join(entries, ", ") + "}"
}

// single returns a value as one text: in its own form if that can be read back, and else in hex.
func single(e ie.IE) string {
	text := e.Written()
	value, err := e.Parse(text)
	switch {
	case len(e.Value) == 0:
		text = ""
	case err != nil || e.Of(value).Written() != text:
		text = "0x" + hex.EncodeToString(e.Value)
	}
	return quoted(text)
}

var plainText = regexp.MustCompile(`^(0x[0-9a-f]+|[1-9][0-9]{0,8}|0|[A-Za-z][\w.-]{4,}|[0-9]+(-[0-9]+){3,})$`)

// quoted leaves a text plain only if no reader of YAML could take it for something else.
func quoted(text string) string {
	if plainText.MatchString(text) && !strings.EqualFold(text, "false") {
		return text
	}
	return strconv.Quote(text)
}

// absent returns those of some fields that a message does not have, so that the peer's draft must lose them.
func absent(m *recording.Message, keys ...string) []string {
	return slices.DeleteFunc(keys, func(key string) bool {
		return slices.ContainsFunc(m.List, func(e ie.IE) bool { return e.Key == key })
	})
}
