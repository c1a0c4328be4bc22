package front

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/redcon"
)

// redisVersion is the one whose protocol we speak. Clients choose their commands by it.
const redisVersion = "7.0.0"

// greetings returns the commands that clients send on connecting, or to keep a connection alive.
func greetings() map[string]command {
	return map[string]command{
		"hello":  {0, 6, hello},
		"ping":   {0, 1, ping},
		"echo":   {1, 1, ping},
		"client": {1, maxKeys, describeClient},
		"select": {1, 1, selectDatabase},
		"auth":   {1, 2, func(c *client, _ [][]byte) { c.fail(errNoPassword) }},
		"quit": {0, 0, func(c *client, _ [][]byte) {
			c.ok()
			c.done = true
		}},
		"command": {0, maxKeys, func(c *client, _ [][]byte) { c.array(0) }},
		"config":  {1, maxKeys, config},
		"info": {0, maxKeys, func(c *client, _ [][]byte) {
			c.text("# Server\r\nredis_version:" + redisVersion + "\r\nredis_mode:standalone\r\nserver_name:plmn\r\n\r\n# Persistence\r\nloading:0\r\n")
		}},
	}
}

var errNoPassword = errors.New("AUTH called without any password configured")

func is(word []byte, name string) bool { return strings.EqualFold(string(word), name) }

func hello(c *client, args [][]byte) {
	switch {
	case len(args) > 0 && !is(args[0], "2") && !is(args[0], "3"):
		c.out = redcon.AppendError(c.out, "NOPROTO unsupported protocol version")
		return
	case len(args) > 1 && is(args[1], "auth"):
		c.fail(errNoPassword)
		return
	case len(args) > 0:
		c.resp3 = is(args[0], "3")
	}
	facts := []string{"server", "plmn", "version", redisVersion, "mode", "standalone", "role", "master"}
	c.pairs(len(facts)/2 + 2)
	for _, word := range facts {
		c.text(word)
	}
	c.text("proto")
	if c.resp3 {
		c.number(3)
	} else {
		c.number(2)
	}
	c.text("modules")
	c.array(0)
}

func ping(c *client, args [][]byte) {
	if len(args) == 0 {
		c.out = redcon.AppendString(c.out, "PONG")
	} else {
		c.bytes(args[0])
	}
}

// describeClient takes what a client says of itself. It refuses the rest, above all to track a client's own cache.
func describeClient(c *client, args [][]byte) {
	switch {
	case is(args[0], "setname"), is(args[0], "setinfo"):
		c.ok()
	case is(args[0], "getname"):
		c.null()
	default:
		c.fail(fmt.Errorf("unknown subcommand %.32q", args[0]))
	}
}

func selectDatabase(c *client, args [][]byte) {
	if is(args[0], "0") {
		c.ok()
	} else {
		c.fail(errors.New("DB index is out of range"))
	}
}

// config has the two settings that redis-benchmark asks for.
func config(c *client, args [][]byte) {
	switch {
	case !is(args[0], "get") || len(args) < 2:
		c.fail(errors.New("only CONFIG GET is known"))
	case is(args[1], "save"):
		c.pairs(1)
		c.text("save")
		c.text("")
	case is(args[1], "appendonly"):
		c.pairs(1)
		c.text("appendonly")
		c.text("no")
	default:
		c.pairs(0)
	}
}
