package vs

import (
	"cmp"
	"container/list"
	"maps"
	"slices"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/idmap"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/node"
	"github.com/plmn/plmn/scheme"
)

const defaultHolders, defaultBytes = 1 << 24, 256 << 20

// TableConfig is the settings of a [Table].
type TableConfig struct {
	// Paper runs the algorithm as it was published, without leases or acknowledgements. Reads can then be stale.
	Paper bool
	// Lease is how long a terminal may answer from its cache after an exchange with the server.
	Lease time.Duration
	// MaxHolders bounds table 2, by default to 2^24 rows. The terminal that has been silent longest makes room.
	MaxHolders int
	// MaxBytes bounds the values in table 1, by default to 256 MiB. One that has not been asked for lately makes room.
	MaxBytes int
}

// A Table is the server's half of the two-level cache: the paper's two tables and six messages.
// docs/cache-protocol.md gives the rules that make it linearizable. They keep three invariants:
//
//   - A terminal that may have an item with a true mark is a holder of it ([Table.hold], [Table.makeRoom]).
//   - A write commits only when no holder can read the old value any more ([Table.tryCommit]).
//   - A terminal gets a lease only together with all that it is owed ([Table.grant]).
type Table struct {
	config TableConfig
	net    scheme.Network
	// epoch names this table, and stamp orders all that it does.
	epoch uint32
	stamp uint64

	items    map[scheme.ID]*item
	copies   list.List // of the items that have their value; the last is the next to lose it
	bytes    int
	accounts map[gsm.IMSI]*account
	byAge    list.List // of the accounts, most recently heard first
	holders  int

	in  cacheproto.Message
	out []byte
}

// An item is a row of table 1, with its rows of table 2. The paper's Counter is len(holders).
type item struct {
	scheme.Item               // its version is 0 while it is not known
	copy        *list.Element // nil while the value is not here
	used        bool          // since it was last at the end of the copies
	holders     []holder
	fetches     int
	write       *write
}

// A holder is a row of table 2. There can be millions, so it is two words.
type holder struct {
	account *account
	// state has the stamp of the last answer or update for this holder, above the bit below.
	state uint64
}

// fresh says that the terminal may have the item with a true mark.
const fresh = 1

func (h *holder) stamp() uint64 { return h.state >> 1 }
func (h *holder) isFresh() bool { return h.state&fresh != 0 }

// noteAnswer records that the terminal is about to get the item.
func (h *holder) noteAnswer(stamp uint64) { h.state = stamp<<1 | fresh }

// noteUpdate records that the item is about to change. Only a message with this stamp or a later one speaks of that.
func (h *holder) noteUpdate(stamp uint64) { h.state = stamp << 1 }

// An account is what one life of one terminal holds and is owed.
type account struct {
	imsi gsm.IMSI
	life uint32
	// session is the stamp at which the account was opened. A terminal that sees a new one knows that it was forgotten.
	session uint64
	rows    idmap.Map[int32] // where each item has this holder
	// newest is the highest number of a Request that has made the terminal a holder.
	newest uint32
	// owed has the items whose VS_Mark is false.
	owed       map[scheme.ID]struct{}
	leaseUntil node.Time
	leaseStamp uint64
	age        *list.Element
}

// NewTable returns empty tables.
func NewTable(net scheme.Network, c TableConfig) *Table {
	c.MaxHolders = cmp.Or(c.MaxHolders, defaultHolders)
	c.MaxBytes = cmp.Or(c.MaxBytes, defaultBytes)
	return &Table{config: c, net: net, epoch: net.Random(), items: map[scheme.ID]*item{}, accounts: map[gsm.IMSI]*account{}}
}

// Receive implements [scheme.Server].
func (t *Table) Receive(from gsm.IMSI, message []byte) {
	m := &t.in
	if err := m.Decode(message); err != nil {
		t.net.Malformed(err)
		return
	}
	if m.Kind == cacheproto.Request {
		r := request{from, m.Life, m.Number, m.ID, m.Version, m.Origin, m.Has(cacheproto.Terse) && !t.config.Paper}
		t.handleDropped(r, m.IDs)
		t.handleRequest(r)
		return
	}
	a := t.accounts[from]
	ours := a != nil && a.life == m.Life && (t.config.Paper || m.Epoch == t.epoch)
	switch {
	case m.Kind == cacheproto.Release:
		if ours && m.Stamp >= a.leaseStamp {
			t.release(a)
		}
		t.send(from, &cacheproto.Message{Kind: cacheproto.Released, Life: m.Life})
	case m.Kind == cacheproto.Ack && ours:
		t.handleAck(a, m)
	case m.Kind == cacheproto.Uncached && ours:
		t.handleUncached(a, m)
	}
}

func (t *Table) send(to gsm.IMSI, m *cacheproto.Message) {
	t.out = m.Append(t.out[:0])
	t.net.Send(to, t.out)
}

func (t *Table) nextStamp() uint64 {
	t.stamp++
	return t.stamp
}

// A Row is an item of table 1 with its holders from table 2, as in the paper's figure 3.
type Row struct {
	// Item has no value while the server has no copy. The value must not be changed.
	scheme.Item
	// Counter is the number of holders.
	Counter int
	Holders []Holder
}

// A Holder is a terminal that holds an item. Its Mark is false while it has yet to confirm an update.
type Holder struct {
	IMSI gsm.IMSI
	Mark bool
}

// IDs returns the items of table 1, in order.
func (t *Table) IDs() []scheme.ID { return slices.Sorted(maps.Keys(t.items)) }

// Row returns an item with up to limit of its holders, in order of IMSI. One that the server does not hold has none.
func (t *Table) Row(id scheme.ID, limit int) Row {
	row := Row{Item: scheme.Item{ID: id}}
	if it := t.items[id]; it != nil {
		row.Item = it.Item
		row.Counter = len(it.holders)
		for _, h := range it.holders[:min(limit, len(it.holders))] {
			_, owed := h.account.owed[id]
			row.Holders = append(row.Holders, Holder{h.account.imsi, !owed})
		}
	}
	slices.SortFunc(row.Holders, func(a, b Holder) int { return a.IMSI.Compare(b.IMSI) })
	return row
}
