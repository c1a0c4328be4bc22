package history

import (
	"hash/crc32"
	"slices"
	"sync"

	"github.com/plmn/plmn/internal/wire/record"
)

// A Journal puts an item's values in order when its versions no longer do, because a restore or a deletion has set them back.
// It begins with the first deletion, or change that is made past the database node. It is safe for concurrent use.
type Journal struct {
	mu      sync.Mutex
	entries map[record.Key][]entry
	count   uint64
}

type entry struct {
	version uint64
	crc     uint32
	rank    uint64
	direct  bool
}

// firstRank is above any version from before the journal.
const firstRank = 1 << 40

// Commit notes an item's new value, or with version 0 that it is gone. direct says that the change was made past the database node.
func (j *Journal) Commit(item record.Item, direct bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.entries == nil {
		if !direct && item.Version != 0 {
			return
		}
		j.entries = map[record.Key][]entry{}
	}
	j.count++
	c, _ := record.Decode(item.ID, item.Value) // the store has taken it
	j.entries[c.Key] = append(j.entries[c.Key], entry{item.Version, crc32.ChecksumIEEE(c.Data), firstRank + j.count, direct})
}

// Place gives an operation that has just ended the rank of its value. A value that a restore has
// brought back has several, as may an item's absence, and gets the latest.
func (j *Journal) Place(op *Op) {
	j.mu.Lock()
	defer j.mu.Unlock()
	op.Rank = op.Version
	for _, e := range slices.Backward(j.entries[op.Key()]) {
		if e.version == op.Version && e.crc == op.CRC && (op.Kind == Read || e.direct == op.Direct) {
			op.Rank = e.rank
			op.Direct = e.direct
			return
		}
	}
}
