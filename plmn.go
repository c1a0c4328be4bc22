// Package plmn starts a GPRS network from Go, above all in a test.
//
// [Start] runs every node on loopback addresses that nothing else uses, so tests may run in
// parallel. [Replay] plays a capture as a regression test, and [Compare] measures cache schemes.
package plmn

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/live"
	"github.com/plmn/plmn/internal/driver/virtual"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/network"
	"github.com/plmn/plmn/internal/lab/script"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/pcap"
	"github.com/plmn/plmn/scheme"
)

// Options are the settings of a [Network]. The zero value gives the default network on real sockets.
type Options struct {
	// Config is the text of a configuration file.
	Config string
	// Nodes names the nodes to run, as `plmn up` does. The default is all. Leave one out to put your own at its [Network.Addr].
	// It keeps its address if Config gives that.
	Nodes []string
	// Scheme, if it has a name, takes the place of the configured cache scheme.
	Scheme scheme.Scheme
	// Virtual runs a simulation, without sockets. Its time passes only within the network's methods,
	// which must then not be called concurrently.
	Virtual bool
	// Seed decides a simulation's random numbers.
	Seed uint64
	// Capture, if not nil, gets a pcap file, which is complete after [Network.Close].
	Capture io.Writer
	Log     *slog.Logger
}

// A Network is a running PLMN with the 1,000 test subscribers, and a database in memory.
type Network struct {
	stage   *stage.Stage
	cast    *script.Cast
	capture *pcap.Writer
}

// Start starts a network, and returns when its cells are in service.
func Start(ctx context.Context, o Options) (*Network, error) {
	described, given, err := config.Parse("Options.Config", cmp.Or(o.Config, "{}"))
	if err != nil {
		return nil, err
	}
	n := new(Network)
	options := driver.Options{Seed: o.Seed, Log: o.Log}
	if o.Capture != nil {
		n.capture = pcap.NewWriter(o.Capture)
		options.Tap = n.capture
	}
	if o.Virtual {
		err = n.start(ctx, o, described, network.Claim(described.GGSN), virtual.New(options))
	} else {
		err = n.startLive(ctx, o, described, staying(described, given, o.Nodes), options)
	}
	if err != nil {
		return nil, err
	}
	return n, nil
}

// staying returns the nodes that keep their addresses: the external ones, and those left out whose addresses are given.
func staying(c *config.Network, given, run []string) (names []string) {
	for _, h := range c.Hosts() {
		isLeftOut := len(run) > 0 && !slices.ContainsFunc(run, h.IsNamed)
		if c.IsExternal(h) || isLeftOut && slices.Contains(given, h.Name) {
			names = append(names, h.Name)
		}
	}
	return names
}

// startLive tries blocks of loopback addresses until one is free.
func (n *Network) startLive(ctx context.Context, o Options, c *config.Network, stay []string, options driver.Options) error {
	return network.OnFreeBlock(func(block uint8, claim network.Claim) error {
		options.Seed = rand.Uint64()
		return n.start(ctx, o, c.Moved(block, stay...), claim, live.New(options))
	})
}

func (n *Network) start(ctx context.Context, o Options, c *config.Network, own network.Claim, d driver.Driver) error {
	nodes, err := network.New(network.Options{Config: c, Driver: d, Scheme: o.Scheme, Subscribers: network.TestSubscribers})
	if err != nil {
		return err
	}
	n.stage = stage.New(nodes)
	n.cast = script.NewCast(n.stage, nil)
	_, err = d.Start("claim", own)
	if err == nil {
		err = n.stage.Up(ctx, o.Nodes...)
	}
	if err != nil {
		return errors.Join(err, n.stage.Close())
	}
	return nil
}

// Close stops every node and terminal.
func (n *Network) Close() error {
	err := n.stage.Close()
	if n.capture != nil {
		err = errors.Join(err, n.capture.Flush())
	}
	return err
}

// Addr returns the address of a node such as "ggsn", "hlr", "sgsn1" or "bss2", or the zero address if there is none.
func (n *Network) Addr(node string) netip.Addr {
	if hosts, err := n.stage.Config.Select(node); err == nil {
		return *hosts[0].Addr
	}
	return netip.Addr{}
}

// Run starts a node of your own in the network, under its clock. The node runs until [Network.Close].
func (n *Network) Run(ctx context.Context, name string, own node.Node) error {
	return n.stage.Await(ctx, func(done func(stage.Outcome)) {
		_, err := n.stage.Driver.Start(name, own)
		done(stage.Outcome{Err: err})
	}).Err
}

// Put writes an item, and returns once no terminal can read the old value.
func (n *Network) Put(ctx context.Context, id scheme.ID, value []byte) error {
	return n.put(ctx, record.Content{Key: record.Key{Number: id}, Data: value})
}

// Do runs a command of the scenario language, such as "ggsn refuse create 199" or "wait 1h", and returns what it shows.
// A terminal's name is its IMSI.
func (n *Network) Do(ctx context.Context, command string) (string, error) {
	o := n.stage.Do(ctx, command)
	return o.Value, o.Err
}
