// Package vs is the validation server: a node on Gn that keeps the second level of the cache, and
// knows which terminal holds which item.
//
// [VS] is the node. It has a tunnel from the GGSN for each context, hears from the SGSNs who is
// online, and is connected to the database node. On that it runs the network's half of a cache
// scheme. [Table] is that half for the two-level cache of Tan and Zhu.
package vs

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/gtp"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

const (
	// MaxTerminals is how many terminals, and how many tunnels, a server knows.
	MaxTerminals = 1 << 21
	// transferBudget bounds the long messages that are on their way.
	transferBudget = 128 << 20
)

// Config is the settings of a validation server.
type Config struct {
	Addr     netip.Addr
	Restarts uint8 // the restart counter
	PLMN     gsm.PLMN
	Database netip.Addr
	// SGSNs get the broadcasts that are for every cell.
	SGSNs  []netip.Addr
	Scheme scheme.Scheme
	// Retry is how long a round trip over the radio may take. It defaults to 300 ms.
	Retry time.Duration
}

// VS is the node.
type VS struct {
	config Config
	env    *node.Env
	gn     *gtp.Endpoint
	db     *databaseLink // nil while there is no connection
	// standby says that the database node has refused us, and has granted nothing since.
	standby bool

	terminals map[gsm.IMSI]*terminal
	lastTEID  gtp.TEID
	tunnels   map[gtp.TEID]*tunnel
	byGGSN    map[gtp.Tunnel]*tunnel

	sessions map[area]*session

	budget int
	sealed []byte
	out    []byte
}

// New returns a validation server.
func New(c Config) *VS {
	c.Retry = cmp.Or(c.Retry, 300*time.Millisecond)
	return &VS{
		config: c, budget: transferBudget, terminals: map[gsm.IMSI]*terminal{},
		tunnels: map[gtp.TEID]*tunnel{}, byGGSN: map[gtp.Tunnel]*tunnel{}, sessions: map[area]*session{},
	}
}

// Start implements [node.Node].
func (v *VS) Start(env *node.Env) (err error) {
	v.env = env
	v.lastTEID = gtp.TEID(env.Rand.Uint32())
	v.gn, err = gtp.Open(env, v.config.Addr, v.config.Restarts, gtp.Handler{
		Request: v.handleRequest, Data: v.handleData, Broken: v.handleBroken, PeerLost: v.handlePeerLost,
	})
	if err == nil {
		v.dial()
	}
	return err
}

func (v *VS) handleRequest(in *gtp.Incoming) {
	switch in.Type {
	case gtp.CreatePDPContextRequest:
		v.createTunnel(in)
	case gtp.DeletePDPContextRequest:
		v.deleteTunnel(in)
	case gtp.NoteMSPresentRequest:
		v.handlePresent(in)
	case gtp.FailureReportRequest:
		v.handleAbsent(in)
	default:
		v.env.Drop("unexpected GTP-C message")
	}
}

// Server returns the scheme's half that is running, or nil while the database is away.
func (v *VS) Server() scheme.Server {
	if v.db == nil {
		return nil
	}
	return v.db.numbers.server
}

// NamesServer is [VS.Server] for the items that have names. It is nil until a name is used.
func (v *VS) NamesServer() scheme.Server {
	if v.db == nil || v.db.names == nil {
		return nil
	}
	return v.db.names.server
}

// Tunnels returns how many tunnels the server has.
func (v *VS) Tunnels() int { return len(v.tunnels) }

func (v *VS) newTEID() gtp.TEID {
	v.lastTEID++
	for v.lastTEID == 0 || v.tunnels[v.lastTEID] != nil {
		v.lastTEID++
	}
	return v.lastTEID
}
