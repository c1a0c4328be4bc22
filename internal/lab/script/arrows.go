package script

import (
	"slices"
	"strings"
	"sync"

	"github.com/plmn/plmn/internal/wire/message"
)

// maxArrows is how many messages a failure shows.
const maxArrows = 8

// arrows is the last messages of all peers. It is safe for concurrent use.
type arrows struct {
	mu    sync.Mutex
	lines []string
}

func (a *arrows) add(arrow string, m message.Message, fault error) {
	line := arrow + label(m)
	if fault != nil {
		line += " (" + fault.Error() + ")"
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lines = append(a.lines[max(0, len(a.lines)-maxArrows+1):], line)
}

func (a *arrows) clear() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lines = nil
}

// A Failure is an expectation that was not met, with the messages that led up to it.
type Failure struct {
	error
	Arrows []string
}

func (a *arrows) explain(err error) Failure {
	a.mu.Lock()
	defer a.mu.Unlock()
	return Failure{err, slices.Clone(a.lines)}
}

func (f Failure) Error() string {
	return strings.Join(append([]string{f.error.Error()}, f.Arrows...), "\n    ")
}

// Brief returns the error without the messages.
func (f Failure) Brief() error { return f.error }

// telling has the fields that a label shows.
var telling = []string{"cause", "apn", "nsapi", "end_user_address", "pdp_address", "identity", "bvci", "packet.src", "packet.dst"}

func label(m message.Message) string {
	var parts []string
	for _, f := range m.Fields() {
		if path := f.Path.String(); slices.Contains(telling, path) {
			parts = append(parts, path+" "+shown(f.IE()))
		}
	}
	return strings.TrimSuffix(m.String()+": "+strings.Join(parts, ", "), ": ")
}
