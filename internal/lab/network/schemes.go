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
	return []scheme.Scheme{
		twoLevel("vs", vs.TableConfig{Lease: c.Lease, MaxHolders: c.MaxHolders}),
		twoLevel("vs-paper", vs.TableConfig{Paper: true, MaxHolders: c.MaxHolders}),
		rival.AS(), rival.Agent(), rival.TS(c.Report), rival.DRCI(c.Report), rival.BS(c.Report), rival.Report(c.Report), rival.None(),
	}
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
