// Package network puts nodes together into a PLMN, on either driver.
package network

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/bss"
	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/disk/state"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
	"github.com/plmn/plmn/vs"
)

// TestSubscribers is how many subscribers the default network has.
const TestSubscribers = 1000

// Options are the settings of a [Network].
type Options struct {
	Config *config.Network
	Driver driver.Driver
	// Scheme, if it has a name, takes the place of the one that Config names.
	Scheme scheme.Scheme
	// State is the folder for what outlives the process. Without one, all is kept in memory.
	State string
	// DB is the database's location, if it is not in the state folder.
	DB string
	// Subscribers is how many test subscribers a new database gets.
	Subscribers int
	// TUN gives the GGSN a device. Gi, if not nil, takes the place of one.
	TUN bool
	Gi  *driver.Plug
	// Log, if not nil, is told what was found wrong with the database.
	Log *slog.Logger
}

// A Network is the nodes that one process runs. Only the driver's conductor may use it.
type Network struct {
	Options
	// Journal has the commits of a database in memory.
	Journal history.Journal

	store    *store.Store
	witness  store.MemoryWitness // without a state folder
	faults   storeFaults
	restarts map[string]uint8
	running  map[string]*Member
	lives    []*Member // ended ones too, for their counters
	watchers sync.WaitGroup
}

// A Member is one life of a node.
type Member struct {
	config.Host
	driver.Process
	Node         node.Node
	stopWatching context.CancelFunc
	session      session // of a database node
}

// New returns a network in which no node runs yet.
func New(o Options) (_ *Network, err error) {
	if o.Scheme.Name == "" {
		if o.Scheme, err = SchemeOf(o.Config); err != nil {
			return nil, err
		}
	}
	if o.Scheme.NewServer == nil || o.Scheme.NewClient == nil {
		return nil, fmt.Errorf("the scheme %q needs both halves", o.Scheme.Name)
	}
	return &Network{Options: o, restarts: map[string]uint8{}, running: map[string]*Member{}}, nil
}

// Store returns the database, which it opens at its first use.
func (n *Network) Store() (_ *store.Store, err error) {
	if n.store == nil {
		n.store, err = n.OpenStore()
	}
	return n.store, err
}

// OpenStore opens the database that the options name.
func (o Options) OpenStore() (*store.Store, error) {
	location := o.DB
	if location == "" && o.State != "" {
		if err := os.MkdirAll(o.State, 0o700); err != nil {
			return nil, fmt.Errorf("state folder: %w", err)
		}
		location = filepath.Join(o.State, "plmn.db")
	}
	s, err := store.Open(location)
	if err != nil {
		return nil, err
	}
	if err := s.Seed(o.Subscribers); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (n *Network) nextRestart(name string) (uint8, error) {
	if n.State == "" {
		n.restarts[name]++
		return n.restarts[name], nil
	}
	if err := os.MkdirAll(n.State, 0o700); err != nil {
		return 0, fmt.Errorf("state folder: %w", err)
	}
	return state.NextRestart(n.State, name)
}

// Start starts the named nodes, or all that are ours, unless they run.
func (n *Network) Start(names ...string) error {
	hosts, err := n.Config.Ours(names...)
	if err != nil {
		return err
	}
	for _, h := range hosts {
		if err := n.StartHost(h); err != nil {
			return err
		}
	}
	return nil
}

// StartHost starts a node, unless it runs.
func (n *Network) StartHost(h config.Host) (err error) {
	if n.running[h.Name] != nil {
		return nil
	}
	m := &Member{Host: h}
	m.Node, err = n.build(m)
	switch {
	case err != nil:
	case h.Kind == config.KindGGSN && n.Gi != nil:
		m.Process, err = n.Gi.Start(n.Driver, h.Name, m.Node)
	default:
		m.Process, err = n.Driver.Start(h.Name, m.Node)
	}
	if err != nil {
		m.release()
		return fmt.Errorf("%s: %w", h.Name, err)
	}
	n.running[h.Name] = m
	n.lives = append(n.lives, m)
	n.watch(m)
	return nil
}

// release frees the database for the node's successor.
func (m *Member) release() {
	if m.session != nil {
		m.session.Release()
	}
}

// ErrDown is the error for a command to a node that does not run.
var ErrDown = errors.New("the node does not run in this process")

// Member returns a node that runs, or nil.
func (n *Network) Member(name string) *Member { return n.running[name] }

// Lives returns every node that has run.
func (n *Network) Lives() []*Member { return n.lives }

// Kill ends a node without notice, if it runs.
func (n *Network) Kill(name string) {
	if m := n.running[name]; m != nil {
		m.stopWatching()
		m.Kill()
		m.release()
		delete(n.running, name)
	}
}

// WhenReady calls done once the cells have their SGSN and the validation server its database,
// as far as both ends run in this process.
func (n *Network) WhenReady(done func(error)) {
	const step, tries = 2 * time.Millisecond, 5000
	var check func(left int)
	check = func(left int) {
		late := n.unready()
		switch {
		case late == "":
			done(nil)
		case left == 0:
			done(fmt.Errorf("%s did not come into service", late))
		default:
			n.Driver.After(step, func() { check(left - 1) })
		}
	}
	check(tries)
}

func (n *Network) unready() (name string) {
	for _, m := range n.running {
		m.Inspect(func(*node.Env) {
			cell, isCell := m.Node.(*bss.BSS)
			server, isServer := m.Node.(*vs.VS)
			if isCell && !cell.Ready() && n.running["sgsn"+strconv.Itoa(n.Config.Cells[m.Number-1].SGSN)] != nil ||
				isServer && server.Server() == nil && n.running["db"] != nil {
				name = m.Name
			}
		})
	}
	return name
}

// Totals are sums over all lives of all nodes.
type Totals struct{ RadioUp, RadioDown, DatabaseReads uint64 }

// Totals returns the sums so far.
func (n *Network) Totals() (t Totals) {
	for _, m := range n.lives {
		m.Inspect(func(env *node.Env) {
			switch v := m.Node.(type) {
			case *bss.BSS:
				t.RadioUp += v.Bytes.Up
				t.RadioDown += v.Bytes.Down
			case *database.Database:
				t.DatabaseReads += env.Counts()[node.Event{Kind: "read", Outcome: "for the VS"}]
			}
		})
	}
	return t
}

// Close closes the driver and the database. Unlike the other methods, it is called from outside the conductor.
func (n *Network) Close() error {
	n.Driver.Close()
	var err error
	for _, m := range n.running {
		m.stopWatching()
		switch v := m.Node.(type) {
		case *hlr.HLR:
			if fault := v.Flush(); fault != nil {
				err = fmt.Errorf("hlr: cannot store where subscribers last were: %w", fault)
			}
		case *database.Database:
			_ = m.session.NoteStop() // without it the next start only waits longer, as after a crash
		}
		m.release()
	}
	n.watchers.Wait()
	if n.store != nil {
		err = errors.Join(err, n.store.Close())
	}
	return err
}
