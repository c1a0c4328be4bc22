package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

func named(name, data string) []byte {
	return record.Content{Key: record.Key{Name: name}, Data: []byte(data)}.Encode()
}

func putNamed(t *testing.T, s *Session, envelope []byte) (record.ID, uint64) {
	t.Helper()
	id, err := s.Reserve(record.NameIn(envelope))
	require.NoError(t, err)
	version, err := s.Put(id, envelope)
	require.NoError(t, err)
	return id, version
}

func find(t *testing.T, s *Session, name string) (record.ID, bool) {
	t.Helper()
	id, exists, err := s.Find(name)
	require.NoError(t, err)
	return id, exists
}

func TestANameKeepsItsIDThroughADeletion(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		s, _ := claimed(t, open(t, location), new(MemoryWitness))
		const name = "'); DROP TABLE items; -- é"
		id, first := putNamed(t, s, named(name, "\x00\xff"))
		require.Equal(t, named(name, "\x00\xff"), read(t, s, id)[0].Value)

		for _, want := range []bool{true, false} {
			existed, err := s.Delete(id, named(name, ""))
			require.NoError(t, err)
			require.Equal(t, want, existed)
		}
		_, exists := find(t, s, name)
		require.False(t, exists)
		other, _ := putNamed(t, s, named(strings.ToUpper(name), ""))
		require.NotEqual(t, id, other)

		again, version := putNamed(t, s, named(name, "b"))
		require.Equal(t, id, again)
		require.Greater(t, version, first)
		require.Empty(t, takeAll(t, s), "the node's own writes are not in the log")

		_, err := s.Put(other, named(name, "c"))
		require.ErrorIs(t, err, errRenumbered)
	})
}

func TestWritesInSQLWorkByName(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		s, _ := claimed(t, open(t, location), new(MemoryWitness))
		user := testkit.SQL(t, location)
		user.Do("INSERT INTO named_items (name, value) VALUES ('a', 'rain')")
		a, exists := find(t, s, "a")
		require.True(t, exists)
		require.Equal(t, []record.ID{a}, takeAll(t, s))
		require.Equal(t, named("a", "rain"), read(t, s, a)[0].Value)

		user.Do("UPDATE named_items SET name = 'b'")
		b, _ := find(t, s, "b")
		require.Equal(t, []record.ID{a, b}, takeAll(t, s))
		require.Empty(t, read(t, s, a))

		user.Do("UPDATE named_items SET content_type = 'text/csv'")
		require.Equal(t, []record.ID{b}, takeAll(t, s))
		user.Do("DELETE FROM named_items")
		require.Equal(t, []record.ID{b}, takeAll(t, s))
	})
}

func TestSQLCannotMakeANameThatIsNoKey(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		s := open(t, location)
		for _, name := range []string{"", "7", "007", "4294967295", "4294967296", "99999999999999999999999", "7a", strings.Repeat("é", 257)} {
			key, _ := record.ParseKey(name)
			err := s.exec("INSERT INTO named_items (name, value) VALUES ($1, 'a')", name)
			require.Equal(t, key.IsNamed(), err == nil, "%q: %v", name, err)
		}
	})
}

func TestANameThatIsNotUTF8DoesNotSpoilAListing(t *testing.T) {
	store := open(t, sqliteFile(t))
	require.NoError(t, store.exec("INSERT INTO named_items (name, value) VALUES (CAST(x'e9' AS text), 'a')"))
	var items []record.Item
	for i := range record.MaxListed {
		items = append(items, record.Item{ID: record.Unnumbered, Value: named(fmt.Sprint("n", i), "abc")})
	}
	require.NoError(t, store.PutAll(items))
	s, _ := claimed(t, store, new(MemoryWitness))
	page, err := s.List(0)
	require.NoError(t, err)
	require.Len(t, page, record.MaxListed, "a short page would be the last")
	require.Equal(t, "n0", page[0].Key.Name)
}

func TestAListingComesInPages(t *testing.T) {
	inBoth(t, func(t *testing.T, location string) {
		store := open(t, location)
		var items []record.Item
		for i := range record.MaxListed * 3 / 5 {
			items = append(items, record.Item{ID: record.ID(i)}, record.Item{ID: record.Unnumbered, Value: named(fmt.Sprint("n", i), "abc")})
		}
		require.NoError(t, store.PutAll(items))
		s, _ := claimed(t, store, new(MemoryWitness))
		first, err := s.List(0)
		require.NoError(t, err)
		require.Len(t, first, record.MaxListed)
		second, err := s.List(first[len(first)-1].ID + 1)
		require.NoError(t, err)
		require.Len(t, second, len(items)-record.MaxListed)
		require.Equal(t, record.Entry{ID: record.Unnumbered + 600, Key: record.Key{Name: "n599"}, Version: 1, Size: 3}, second[len(second)-1])
	})
}

// requireNamesAndLargeValues checks what format 1 did not have.
func requireNamesAndLargeValues(t *testing.T, s *Session) {
	t.Helper()
	largest := strings.Repeat("x", scheme.MaxSize)
	id, _ := putNamed(t, s, named("large", largest))
	_, err := s.Put(8, []byte(largest))
	require.NoError(t, err)
	require.Len(t, read(t, s, 8, id), 2)
	require.Error(t, s.store.exec("UPDATE items SET value = $1", []byte(largest+"x")))
}
