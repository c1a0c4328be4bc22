package front

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/internal/wire/record"
)

// DatabaseRESP serves the database node's items by the Redis protocol, until ctx ends.
func DatabaseRESP(ctx context.Context, l *serve.Listener, st *stage.Stage) error {
	db := database{st}
	del := command{1, maxKeys, func(c *client, args [][]byte) {
		c.count(args, func(key string) error { return db.with(c, key, st.Delete).Err })
	}}
	return serveRESP(ctx, l, map[string]command{
		"get": {1, 1, func(c *client, args [][]byte) {
			o := db.with(c, string(args[0]), st.Fetch)
			c.value([]byte(o.Value), o.Err)
		}},
		"exists": {1, maxKeys, func(c *client, args [][]byte) {
			c.count(args, func(key string) error { return db.with(c, key, st.Fetch).Err })
		}},
		"set": {2, maxKeys, db.set}, "del": del, "unlink": del, "scan": {1, 7, db.scan},
	}, "the database node has GET, SET, DEL, EXISTS and SCAN")
}

type database struct{ *stage.Stage }

// with does something with a key, and waits for the outcome.
func (db database) with(c *client, key string, do func(record.Key, func(stage.Outcome))) stage.Outcome {
	k, err := record.ParseKey(key)
	if err != nil {
		return stage.Outcome{Err: err}
	}
	return db.Await(c.ctx, func(done func(stage.Outcome)) { do(k, done) })
}

func (db database) set(c *client, args [][]byte) {
	if len(args) > 2 {
		c.fail(fmt.Errorf("SET takes no option such as %.16q: an item neither expires nor is written on a condition", args[2]))
		return
	}
	o := db.with(c, string(args[0]), func(k record.Key, done func(stage.Outcome)) { db.Put(record.Content{Key: k, Data: args[1]}, done) })
	if o.Err != nil {
		c.fail(o.Err)
	} else {
		c.ok()
	}
}

// A scan is the arguments of SCAN. Its cursor is the next ID, so an item that exists throughout is returned exactly once.
type scan struct {
	cursor record.ID
	count  int
	match  func(key string) bool
}

func parseScan(args [][]byte) (s scan, err error) {
	cursor, err := strconv.ParseUint(string(args[0]), 10, 64)
	if err != nil || record.ID(cursor) > record.LastID {
		return s, errors.New("invalid cursor")
	}
	s = scan{record.ID(cursor), record.MaxListed, func(string) bool { return true }}
	wantsOthers := false
	for pair := range slices.Chunk(args[1:], 2) {
		switch {
		case len(pair) < 2:
			err = errSyntax
		case is(pair[0], "match"):
			s.match, err = compileGlob(string(pair[1]))
		case is(pair[0], "count"):
			s.count, _ = strconv.Atoi(string(pair[1]))
		case is(pair[0], "type"):
			wantsOthers = !is(pair[1], "string")
		default:
			err = errSyntax
		}
		if err != nil || s.count < 1 {
			return s, cmp.Or(err, errSyntax)
		}
	}
	if wantsOthers {
		s.match = func(string) bool { return false }
	}
	return s, nil
}

var errSyntax = errors.New("syntax error")

func (db database) scan(c *client, args [][]byte) {
	s, err := parseScan(args)
	var page []record.Entry
	if err == nil {
		page, err = db.Page(c.ctx, s.cursor)
	}
	if err != nil {
		c.fail(err)
		return
	}
	var next record.ID
	if most := min(s.count, record.MaxListed); len(page) >= most {
		page = page[:most]
		next = page[most-1].ID + 1
	}
	page = slices.DeleteFunc(page, func(e record.Entry) bool { return !s.match(e.Key.Text()) })
	c.array(2)
	c.text(fmt.Sprint(next))
	c.array(len(page))
	for _, e := range page {
		c.text(e.Key.Text())
	}
}

// globPart is a piece of a pattern: an escaped character, a set, or any other character.
var globPart = regexp.MustCompile(`(?s)\\.|\[\^?(?:\\.|[^\]\\])+\]|.`)

// compileGlob reads a pattern of Redis, with *, ?, sets in brackets, and \ for an escape.
func compileGlob(pattern string) (func(string) bool, error) {
	if len(pattern) > 2*record.MaxName {
		return nil, fmt.Errorf("a pattern of %d bytes: the limit is %d", len(pattern), 2*record.MaxName)
	}
	body := globPart.ReplaceAllStringFunc(pattern, func(part string) string {
		switch {
		case part == "*":
			return ".*"
		case part == "?":
			return "."
		case len(part) > 1 && part[0] == '[':
			return part
		case len(part) > 1 && part[0] == '\\':
			return regexp.QuoteMeta(part[1:])
		}
		return regexp.QuoteMeta(part)
	})
	r, err := regexp.Compile("(?s)^" + body + "$")
	if err != nil {
		return nil, fmt.Errorf("the pattern %.64q is not understood", pattern)
	}
	return r.MatchString, nil
}
