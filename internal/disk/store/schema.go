package store

import (
	"context"
	"database/sql"
	_ "embed" // for the schemas
	"errors"
	"fmt"
	"strings"
	"time"
)

// Format is the version of the tables.
const Format = 2

var (
	//go:embed sqlite.sql
	sqliteTables string
	//go:embed sqlite_names.sql
	sqliteNames string
	//go:embed sqlite_triggers.sql
	sqliteTriggers string
	//go:embed postgres.sql
	postgresTables string
	//go:embed postgres_names.sql
	postgresNames string
	//go:embed postgres_triggers.sql
	postgresTriggers string
)

// A dialect is what differs between SQLite and PostgreSQL.
type dialect struct {
	// names makes the tables of the named items, and tables all the others.
	tables, names string
	// widen lets the items of format 1 be as large as those of today.
	widen string
	// reserve gives an ID to each name of the query that follows it, which must have none.
	reserve string
	// triggers makes all triggers anew. It has triggerCount of them.
	triggers     string
	triggerCount int
	// listTriggers gives the code of each trigger that is in force.
	listTriggers string
	// shape is an expression that changes whenever the items may have been changed past their triggers.
	shape string
	// among is a condition on `id`, whose parameter is a list of numbers in brackets.
	among, brackets string
	// skipLocked makes a subquery pass over the rows that another transaction has locked.
	skipLocked string
}

var sqliteDialect = &dialect{
	tables: sqliteTables,
	names:  sqliteNames,
	// This is SQLite's way to loosen a check. To build the table anew would lose a user's own columns, indexes and triggers.
	widen: `PRAGMA writable_schema = ON;
		UPDATE sqlite_master SET sql = replace(sql, 'AS BLOB)) <= 65536', 'AS BLOB)) <= 1048576') WHERE type = 'table' AND name = 'items';
		PRAGMA writable_schema = RESET;`,
	reserve:      "INSERT INTO item_names SELECT (SELECT coalesce(max(id), 4294967296) FROM item_names) + row_number() OVER (), name FROM ",
	triggers:     sqliteTriggers,
	triggerCount: 8,
	listTriggers: "SELECT sql FROM sqlite_master WHERE type = 'trigger'",
	shape:        "(SELECT schema_version FROM pragma_schema_version)", // a restore raises it too
	among:        "id IN (SELECT value FROM json_each($1))",
	brackets:     "[]",
}

var postgresDialect = &dialect{
	tables:       postgresTables,
	names:        postgresNames,
	widen:        "ALTER TABLE items DROP CONSTRAINT IF EXISTS items_value_check, ADD CONSTRAINT items_value_check CHECK (length(value) <= 1048576);",
	reserve:      "INSERT INTO item_names (name) SELECT name FROM ",
	triggers:     postgresTriggers,
	triggerCount: 6,
	listTriggers: `SELECT prosrc FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
		WHERE tgenabled IN ('O', 'A') AND (tgrelid, tgname) IN ((to_regclass('items'), 'item_changed'),
			(to_regclass('items'), 'items_truncated'), (to_regclass('subscribers'), 'subscriber_removed'),
			(to_regclass('subscribers'), 'subscriber_changed'),
			(to_regclass('named_items'), 'item_changed'), (to_regclass('named_items'), 'items_truncated'))`,
	// xmin names the transaction that last changed a row of the catalogue, so it shows a trigger that was off for a moment.
	// The process ID shows a pooler that has handed us another session, which does not have our lock.
	shape: `concat_ws(' ', pg_backend_pid(), pg_relation_filenode(to_regclass('items')), pg_relation_filenode(to_regclass('item_versions')),
		pg_relation_filenode(to_regclass('named_items')), pg_relation_filenode(to_regclass('item_names')),
		(SELECT string_agg(t.xmin || '/' || p.xmin, ' ' ORDER BY t.oid) FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
			WHERE tgrelid IN (to_regclass('items'), to_regclass('named_items'), to_regclass('subscribers'))))`,
	among:      "id = ANY ($1::text::bigint[])",
	brackets:   "{}",
	skipLocked: " FOR UPDATE SKIP LOCKED",
}

func (s *Store) dialect() *dialect {
	if s.postgres != nil {
		return postgresDialect
	}
	return sqliteDialect
}

// prepareTables makes the tables, or brings them to the current format. Several processes may start on one database at once.
func (s *Store) prepareTables() error {
	_, err := s.setting("format")
	for tries := 0; err != nil && tries < 3; tries++ {
		time.Sleep(time.Duration(tries) * 100 * time.Millisecond) // SQLite does not wait for the lock on its journal mode
		created := s.create()
		_, err = s.setting("format")
		if err != nil && created != nil {
			err = created
		}
	}
	if err != nil {
		return err
	}
	return s.migrate()
}

func (s *Store) create() error {
	if s.postgres == nil {
		if foreign, _ := s.number("SELECT count(*) FROM sqlite_master WHERE name = 'auc_3g'"); foreign > 0 {
			return errors.New("it belongs to osmo-hlr: take its subscribers with `plmn subscriber import`")
		}
		if _, err := s.db.ExecContext(context.Background(), "PRAGMA journal_mode = WAL"); err != nil {
			return err
		}
	}
	return s.exec(s.dialect().tables + s.dialect().names + s.dialect().triggers)
}

func (s *Store) migrate() error {
	format, err := s.setting("format")
	switch {
	case err != nil, format == Format:
		return err
	case format == 0:
		return errors.New("the table plmn_settings has lost its rows")
	case format != 1:
		return fmt.Errorf("its tables have format %d, and this plmn reads format %d: use a newer plmn", format, Format)
	}
	err = s.exec(`UPDATE plmn_settings SET value = 2 WHERE name = 'format' AND value = 1;
		DELETE FROM plmn_settings WHERE name = 'origin';
		INSERT INTO plmn_settings VALUES ('claim', 0), ('stopped_ms', 0) ON CONFLICT DO NOTHING;
		ALTER TABLE subscribers ADD COLUMN qos TEXT NOT NULL DEFAULT '';
		` + s.dialect().widen + s.dialect().names + s.dialect().triggers)
	if now, _ := s.setting("format"); err != nil && now != Format { // another process may have been first
		return fmt.Errorf("cannot bring its tables from format 1 to format 2: %w", err)
	}
	return nil
}

// hasTriggers reports whether all our triggers are in force, as we wrote them.
func (s *Store) hasTriggers() (bool, error) {
	d, ours := s.dialect(), 0
	err := s.query(d.listTriggers, func(r *sql.Rows) error {
		var code string
		err := r.Scan(&code)
		if strings.Contains(d.triggers, code) {
			ours++
		}
		return err
	})
	return ours == d.triggerCount, err
}

// repairTriggers puts the triggers back, and gives a version to each item that was added without them.
func (s *Store) repairTriggers() error {
	if s.postgres != nil { // pg_restore loads the rows first, then makes the keys, and the triggers last
		keys, err := s.number(`SELECT count(*) FROM pg_index
			WHERE indisunique AND indrelid IN (to_regclass('items'), to_regclass('item_versions'), to_regclass('plmn_settings'),
				to_regclass('named_items'), to_regclass('item_names'))`)
		if err != nil {
			return err
		}
		if keys < 6 {
			return errors.New("a table has lost its primary key, or is being restored")
		}
	}
	return s.transact(bulkTimeout, func(ctx context.Context, tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, s.dialect().triggers+
			s.dialect().reserve+`named_items i WHERE NOT EXISTS (SELECT 1 FROM item_names n WHERE n.name = i.name);
			INSERT INTO item_versions (id) SELECT id FROM (SELECT id FROM items UNION ALL SELECT id FROM item_names) i
				WHERE NOT EXISTS (SELECT 1 FROM item_versions v WHERE v.id = i.id)`)
		return err
	})
}
