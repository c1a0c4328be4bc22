package network

import (
	"cmp"
	"log/slog"

	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/disk/state"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/lab/config"
)

// A session is one life's hold on the database's items.
type session interface {
	database.Store
	NoteStop() error
	Release()
}

func (n *Network) inMemory() bool { return n.State == "" && n.DB == "" }

func (n *Network) newSession(h config.Host) (session, error) {
	s, err := n.Store()
	if err != nil {
		return nil, err
	}
	log := cmp.Or(n.Log, slog.New(slog.DiscardHandler)).With("node", h.Name)
	o := store.SessionOptions{Witness: &n.witness, Horizon: database.Horizon(n.Scheme.Lease), Log: log}
	if n.State != "" {
		o.Witness = state.NewWitness(n.State, log)
	}
	if n.inMemory() {
		return &faultySession{session: s.NewSession(o), network: n}, nil
	}
	return s.NewSession(o), nil
}
