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
	"github.com/plmn/plmn/scheme"
)

var databaseVerbs = verbs{
	"put": {usage: "ID VALUE", bind: func(n coreNode, w *words) action {
		id, value := w.id(), w.all()
		return func(done func(Outcome)) { n.stage.putAt(n.Host, id, []byte(value), done) }
	}},
	"fill": {usage: "ID SIZE", bind: func(n coreNode, w *words) action {
		id := w.id()
		size := number[int](w, "0 "+strconv.Itoa(scheme.MaxValue))
		return func(done func(Outcome)) { n.stage.putAt(n.Host, id, n.stage.filling(id, size), done) }
	}},
	"get": {usage: "ID", bind: func(n coreNode, w *words) action {
		id := w.id()
		return func(done func(Outcome)) { n.stage.fetchAt(n.Host, id, done) }
	}},

	// The storage faults.
	"sql": {usage: "ID VALUE", bind: func(n coreNode, w *words) action {
		id, value := w.id(), w.all()
		return instant(func() error { return n.stage.recordDirect(n.stage.PutInSQL(id, []byte(value))) })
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
	s.Put(id, s.filling(id, size), done)
}

func (s *Stage) filling(id scheme.ID, size int) []byte {
	s.fills++
	return workload.Value(id, s.fills, size)
}

// recordDirect puts writes that were made past the database node into the history.
// Nobody waited for them, so each ends only when it must have reached every cache.
func (s *Stage) recordDirect(items []scheme.Item, err error) error {
	now := s.Driver.Now()
	for _, item := range items {
		s.record(history.Op{
			Client: "sql", Kind: history.Write, Direct: true, Start: now, End: now + database.Horizon(s.Scheme.Lease),
			ID: item.ID, Version: item.Version, CRC: crc32.ChecksumIEEE(item.Value),
		})
	}
	return err
}
