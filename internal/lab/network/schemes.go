package network

import (
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/rival"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/scheme"
	"github.com/plmn/plmn/vs"
)

// Schemes returns the built-in schemes with a network's settings.
func Schemes(c *config.Network) []scheme.Scheme {
	all := []scheme.Scheme{
		twoLevel("vs", vs.TableConfig{Lease: c.Lease, MaxHolders: c.MaxHolders}),
		twoLevel("vs-paper", vs.TableConfig{Paper: true, MaxHolders: c.MaxHolders}),
		rival.AS(), rival.Agent(), rival.TS(c.Report), rival.DRCI(c.Report), rival.BS(c.Report), rival.Report(c.Report), rival.None(),
	}
	for i := range all {
		all[i].About = about[all[i].Name]
	}
	return all
}

var about = map[string]string{
	"vs":       "A server keeps copies, and tells each holder before a write commits. A terminal trusts its cache only under a lease.",
	"vs-paper": "The same two levels as published: the server tells the holders, and does not wait for them.",
	"as":       "The network remembers what each terminal holds, and sends invalidations as they happen. It keeps no copies.",
	"agent":    "The same, with that record in an agent that follows the terminal between SGSNs.",
	"ts":       "Each cell broadcasts the recent updates at intervals. A read waits for the next report.",
	"drci":     "Such reports, with a second part that covers a longer time by groups of items.",
	"bs":       "Such reports as bit sequences, which serve an absence of any length.",
	"report":   "Reports whose timing, records, content, bound and validation are settings. By default one goes out at each update.",
	"none":     "No cache: every read goes to the database.",
}

func twoLevel(name string, c vs.TableConfig) scheme.Scheme {
	newClient := mt.NewLeased
	if c.Paper {
		newClient = mt.NewTwoLevel
	}
	return scheme.Scheme{
		Name: name, Lease: c.Lease, NewClient: newClient,
		NewServer: func(net scheme.Network) scheme.Server { return vs.NewTable(net, c) },
	}
}

// SchemeOf returns the scheme that a network names.
func SchemeOf(c *config.Network) (scheme.Scheme, error) {
	var names []string
	for _, s := range Schemes(c) {
		names = append(names, s.Name)
		if s.Name == c.Scheme {
			return s, nil
		}
	}
	return scheme.Scheme{}, textfile.Unknown("scheme", c.Scheme, names)
}
