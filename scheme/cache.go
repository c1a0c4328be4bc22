package scheme

import (
	"iter"

	"github.com/plmn/plmn/internal/idmap"
)

// An Entry is a row of a terminal's table.
type Entry struct {
	Item
	// Mark is the paper's MT_Mark: whether the entry is believed to be current.
	Mark bool
	// Stamp is the scheme's to use, for when the entry was last confirmed.
	Stamp uint64

	newer, older *Entry
}

// A Disk keeps a terminal's items between its lives. It is a cache of a cache, and may lose them.
type Disk interface {
	// Load returns the items, the least recently saved first.
	Load() []Item
	Save(Item)
	Remove(ID)
}

// A Cache is a terminal's table. When it is full, the least recently used entry makes room.
type Cache struct {
	capacity int
	disk     Disk
	entries  idmap.Map[*Entry]
	ring     Entry // its older is the newest entry, and its newer the oldest
}

// NewCache returns a table for a number of items, at least one, filled from disk if that is not nil.
func NewCache(capacity int, disk Disk) *Cache {
	c := &Cache{capacity: max(capacity, 1)}
	c.ring.newer = &c.ring
	c.ring.older = &c.ring
	if disk != nil {
		for _, item := range disk.Load() {
			if _, evicted := c.Put(item); evicted != nil {
				disk.Remove(evicted.ID)
			}
		}
	}
	c.disk = disk
	return c
}

// Peek returns an entry, or nil, and leaves its rank alone.
func (c *Cache) Peek(id ID) *Entry {
	e, _ := c.entries.Get(id)
	return e
}

// Use returns an entry, or nil, and makes it the most recently used.
func (c *Cache) Use(id ID) *Entry {
	e := c.Peek(id)
	if e != nil {
		e.unlink()
		c.link(e)
	}
	return e
}

func (e *Entry) unlink() { e.newer.older, e.older.newer = e.older, e.newer }

func (c *Cache) link(e *Entry) {
	e.newer = &c.ring
	e.older = c.ring.older
	e.newer.older, e.older.newer = e, e
}

// Put stores an item with a false mark, and keeps its value. It returns the entry, and the one that made room for it, if any.
func (c *Cache) Put(item Item) (e, evicted *Entry) {
	e = c.Use(item.ID)
	if e == nil {
		if c.entries.Len() == c.capacity {
			evicted = c.ring.newer
			c.Remove(evicted.ID)
		}
		e = new(Entry)
		c.entries.Put(item.ID, e)
		c.link(e)
	}
	if c.disk != nil && (e.Version != item.Version || e.Origin != item.Origin) {
		c.disk.Save(item)
	}
	e.Item = item
	e.Mark = false
	return e, evicted
}

// Displaced returns the entry that will make room for the nth new item from now, counted from 1, if no entry
// is used before then. It returns nil if that item will find room, or displace another new one.
func (c *Cache) Displaced(n int) *Entry {
	steps := c.entries.Len() + n - c.capacity
	if steps < 1 || steps > c.entries.Len() {
		return nil
	}
	e := &c.ring
	for range steps {
		e = e.newer
	}
	return e
}

// Remove drops an entry, if it is there.
func (c *Cache) Remove(id ID) {
	if e := c.Peek(id); e != nil {
		e.unlink()
		c.entries.Delete(id)
		if c.disk != nil {
			c.disk.Remove(id)
		}
	}
}

// All yields the entries, the most recently used first. The one just yielded may be removed.
func (c *Cache) All() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for e := c.ring.older; e != &c.ring; e = e.older {
			if !yield(e) {
				return
			}
		}
	}
}
