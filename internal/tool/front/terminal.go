package front

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"

	"github.com/tidwall/redcon"
	"golang.org/x/sync/errgroup"

	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/scheme"
)

var errReadOnly = errors.New("a terminal only reads: write at the database node, which `plmn up --resp` opens")

// writes are the commands of Redis that a program is likely to change a key with.
var writes = strings.Fields("set setnx setex psetex mset msetnx getset getdel append del unlink incr incrby decr decrby expire rename flushdb flushall")

// TerminalRESP serves a terminal's items by the Redis protocol, until ctx ends.
func TerminalRESP(ctx context.Context, l *serve.Listener, read Reader) error {
	return serveRESP(ctx, l, read.commands(), "a terminal has GET, MGET and EXISTS")
}

func (read Reader) commands() map[string]command {
	commands := map[string]command{
		"get": {1, 1, func(c *client, args [][]byte) {
			r := read(c.ctx, string(args[0]))
			c.value(r.Value, r.Err)
		}},
		"mget": {1, maxKeys, read.several},
		"exists": {1, maxKeys, func(c *client, args [][]byte) {
			c.count(args, func(key string) error { return read(c.ctx, key).Err })
		}},
	}
	for _, name := range writes {
		commands[name] = command{0, math.MaxInt, func(c *client, _ [][]byte) { c.out = redcon.AppendError(c.out, "READONLY "+errReadOnly.Error()) }}
	}
	return commands
}

// maxReply is how many bytes of values one MGET may have.
const maxReply = 64 << 20

// several reads side by side. It fails as a whole, since a null would say that an item does not exist.
func (read Reader) several(c *client, keys [][]byte) {
	const atOnce = 8
	readings := make([]mt.Reading, len(keys))
	var size atomic.Int64
	reads, ctx := errgroup.WithContext(c.ctx)
	reads.SetLimit(atOnce)
	for i := 0; i < len(keys) && ctx.Err() == nil; i++ {
		reads.Go(func() error {
			readings[i] = read(ctx, string(keys[i]))
			if size.Add(int64(len(readings[i].Value))) > maxReply {
				return fmt.Errorf("the values have over %d bytes", maxReply)
			}
			if errors.Is(readings[i].Err, scheme.ErrNotFound) {
				return nil
			}
			return readings[i].Err
		})
	}
	if err := cmp.Or(reads.Wait(), c.ctx.Err()); err != nil {
		c.fail(err)
		return
	}
	c.array(len(readings))
	for _, r := range readings {
		c.value(r.Value, r.Err)
	}
}
