package stage

import (
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/plmn/plmn/internal/database"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/lab/history"
	"github.com/plmn/plmn/internal/lab/workload"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

var databaseVerbs = verbs{
	"put": {usage: "KEY VALUE", bind: func(n coreNode, w *words) action {
		c := record.Content{Key: w.key(), Data: []byte(w.all())}
		return func(done func(Outcome)) { n.stage.putAt(n.Host, c, done) }
	}},
	"fill": {usage: "KEY SIZE", bind: func(n coreNode, w *words) action {
		key := w.key()
		size := number[int](w, "0 "+strconv.Itoa(scheme.MaxSize))
		return func(done func(Outcome)) { n.stage.putAt(n.Host, n.stage.filling(key, size), done) }
	}},
	"delete": {usage: "KEY", bind: func(n coreNode, w *words) action {
		key := w.key()
		return func(done func(Outcome)) { n.stage.deleteAt(n.Host, key, done) }
	}},
	"get": {usage: "KEY", bind: func(n coreNode, w *words) action {
		key := w.key()
		return func(done func(Outcome)) { n.stage.fetchAt(n.Host, key, done) }
	}},
	"list": {looks: true, bind: func(n coreNode, _ *words) action {
		return func(done func(Outcome)) { n.stage.showKeys(n.Host, done) }
	}},

	// The storage faults.
	"sql": {usage: "KEY VALUE", bind: func(n coreNode, w *words) action {
		c := record.Content{Key: w.key(), Data: []byte(w.all())}
		return instant(func() error { return n.stage.recordDirect(n.stage.PutInSQL(c)) })
	}},
	"backup": {bind: func(n coreNode, _ *words) action { return instant(n.stage.Backup) }},
	"restore": {bind: func(n coreNode, _ *words) action {
		return instant(func() error { return n.stage.recordDirect(n.stage.Restore()) })
	}},
	"stall": {usage: "DURATION", bind: func(n coreNode, w *words) action {
		delay := number[time.Duration](w, "1ms 1h")
		return instant(func() error { return n.stage.StallCommit(n.Name, delay) })
	}},
	"disconnect": {usage: "DURATION", bind: func(n coreNode, w *words) action {
		span := number[time.Duration](w, "0s 1h")
		return instant(func() error { return n.stage.Disconnect(n.Name, span) })
	}},
	"lose": {usage: "commit|log", bind: func(n coreNode, w *words) action {
		lose := n.stage.LoseCommit
		if what := strings.ToLower(w.need()); what == "log" {
			lose = n.stage.LoseLog
		} else if what != "commit" {
			w.fail(textfile.Unknown("answer", what, []string{"commit", "log"}))
		}
		return instant(func() error { return lose(n.Name) })
	}},
}

// Fill writes a value of a given size that differs from all before it.
func (s *Stage) Fill(id scheme.ID, size int, done func(Outcome)) {
	s.Put(s.filling(record.Key{Number: id}, size), done)
}

func (s *Stage) filling(key record.Key, size int) record.Content {
	s.fills++
	return record.Content{Key: key, Data: workload.Value(key.Number, s.fills, size)}
}

// recordDirect puts writes that were made past the database node into the history.
// Nobody waited for them, so each ends only when it must have reached every cache.
func (s *Stage) recordDirect(items []record.Item, err error) error {
	now := s.Driver.Now()
	for _, item := range items {
		c, _ := record.Decode(item.ID, item.Value) // it comes from the store
		s.record(history.Op{
			Client: "sql", Kind: history.Write, Direct: true, Start: now, End: now + database.Horizon(s.Scheme.Lease),
			ID: c.Key.Number, Name: c.Key.Name, Version: item.Version, CRC: crc32.ChecksumIEEE(c.Data), Deletes: item.Version == 0,
		})
	}
	return err
}
