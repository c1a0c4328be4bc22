package database

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/wire/dblink"
	"github.com/plmn/plmn/internal/wire/record"
)

const firstName = record.Unnumbered + 1

func (b *bench) callAbout(kind dblink.Kind, name string) caller {
	c := caller{b.Connect(), b.t}
	m := about(kind, record.Content{Key: record.Key{Name: name}})
	if kind == dblink.Lookup {
		m.Value = []byte(name)
	}
	c.Received(m.Append(nil))
	return c
}

func (b *bench) lookUp(name string) record.ID {
	b.t.Helper()
	return b.callAbout(dblink.Lookup, name).hears(dblink.Found)[0].ID
}

// holderOfNews connects a VS that holds the item of that name.
func (b *bench) holderOfNews() caller {
	b.t.Helper()
	b.callAbout(dblink.Put, "news").hears(dblink.Written)
	vs := b.holder()
	vs.say(dblink.Fetch, firstName)
	vs.hears(dblink.Item)
	return vs
}

func TestADeletionCommitsOnlyAfterTheServersAck(t *testing.T) {
	b := newBench(t, new(shelf))
	vs := b.holderOfNews()
	writer := b.callAbout(dblink.Delete, "news")
	require.Equal(t, firstName, vs.hears(dblink.Updated)[0].ID)
	writer.hears()
	require.Equal(t, firstName, b.lookUp("news"))
	vs.say(dblink.Ack, firstName)
	writer.hears(dblink.Written)
	require.Zero(t, b.lookUp("news"))
}

func TestOnlyAWriteGivesANameAnID(t *testing.T) {
	b := newBench(t, new(shelf))
	require.Zero(t, b.lookUp("news"))
	require.Zero(t, b.callAbout(dblink.Fetch, "news").hears(dblink.Item)[0].Version)
	require.Zero(t, b.callAbout(dblink.Delete, "news").hears(dblink.Written)[0].Version)
	require.Empty(t, b.shelf.names)
}

func TestAfterADoubtWritesToNamesWaitForAHorizon(t *testing.T) {
	b := newBench(t, new(shelf))
	b.holderOfNews()
	b.shelf.names = []string{"other", "news"} // a restore, after which the VS seems not to hold the news
	b.shelf.loseClaim = true
	b.Poll()
	writer := b.callAbout(dblink.Put, "news")
	b.call(dblink.Put, 8).hears(dblink.Written)
	b.Wait(horizon - instant)
	writer.hears()
	b.Wait(2 * instant)
	writer.hears(dblink.Written)
}
