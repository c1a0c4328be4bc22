package store

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// bulkTimeout bounds a transaction over many subscribers.
const bulkTimeout = 10 * time.Minute

const subscriberColumns = "imsi, msisdn, k, opc, sim, apns, sqn_offset, sgsn, qos"

func scanSubscriber(r *sql.Rows) (s hlr.Subscriber, err error) {
	var imsi, apns, limit string
	var offset int64
	var k, opc []byte
	if err := r.Scan(&imsi, &s.MSISDN, &k, &opc, &s.SIM, &apns, &offset, &s.SGSN, &limit); err != nil {
		return s, err
	}
	s.SQNOffset = uint64(offset)
	if err := s.QoS.UnmarshalText([]byte(limit)); err != nil {
		return s, fmt.Errorf("subscriber %s: %w", imsi, err)
	}
	copy(s.K[:], k)
	copy(s.OPc[:], opc)
	for name := range strings.FieldsSeq(apns) {
		apn, err := gsm.ParseAPN(name)
		if err != nil {
			return s, fmt.Errorf("subscriber %s: %w", imsi, err)
		}
		s.APNs = append(s.APNs, apn)
	}
	s.IMSI, err = gsm.ParseIMSI(imsi)
	return s, err
}

// Subscriber returns a record, or nil for an unknown IMSI.
func (s *Store) Subscriber(imsi gsm.IMSI) (found *hlr.Subscriber, err error) {
	err = s.query("SELECT "+subscriberColumns+" FROM subscribers WHERE imsi = $1", func(r *sql.Rows) error {
		record, err := scanSubscriber(r)
		found = &record
		return err
	}, imsi.String())
	return found, err
}

// Subscribers visits all records in order of IMSI, a page at a time.
func (s *Store) Subscribers(visit func(hlr.Subscriber) error) error {
	for after, more := "", true; more; {
		var page []hlr.Subscriber
		err := s.query("SELECT "+subscriberColumns+" FROM subscribers WHERE imsi > $1 ORDER BY imsi LIMIT 1000", func(r *sql.Rows) error {
			record, err := scanSubscriber(r)
			page = append(page, record)
			return err
		}, after)
		for i := 0; err == nil && i < len(page); i++ {
			after, err = page[i].IMSI.String(), visit(page[i])
		}
		more = len(page) > 0
		if err != nil {
			return err
		}
	}
	return nil
}

// CountSubscribers returns how many records there are.
func (s *Store) CountSubscribers() (int, error) {
	n, err := s.number("SELECT count(*) FROM subscribers")
	return int(n), err
}

// PutSubscribers adds or replaces records, all or none. One that is replaced keeps its location, and its sequence numbers never fall.
func (s *Store) PutSubscribers(list []hlr.Subscriber) error {
	return s.transact(bulkTimeout, func(ctx context.Context, tx *sql.Tx) error { return putSubscribers(ctx, tx, list) })
}

func putSubscribers(ctx context.Context, tx *sql.Tx, list []hlr.Subscriber) error {
	put, err := tx.PrepareContext(ctx, `INSERT INTO subscribers AS s (`+subscriberColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, '', $8)
		ON CONFLICT (imsi) DO UPDATE SET msisdn = excluded.msisdn, k = excluded.k, opc = excluded.opc, sim = excluded.sim, apns = excluded.apns,
		qos = excluded.qos, sqn_offset = CASE WHEN excluded.sqn_offset > s.sqn_offset AND excluded.sqn_offset > 0 THEN excluded.sqn_offset ELSE s.sqn_offset END`)
	if err != nil {
		return err
	}
	defer put.Close()
	for _, r := range list {
		var apns []string
		for _, apn := range r.APNs {
			apns = append(apns, string(apn))
		}
		_, err := put.ExecContext(ctx,
			r.IMSI.String(), r.MSISDN, r.K[:], r.OPc[:], r.SIM, strings.Join(apns, " "), int64(r.SQNOffset), r.QoS.String())
		if err != nil {
			return fmt.Errorf("subscriber %v: %w", r.IMSI, err)
		}
	}
	return nil
}

// TestSubscriber returns the nth subscriber of the default network, from 1.
func TestSubscriber(n int) hlr.Subscriber {
	imsi, _ := gsm.ParseIMSI(fmt.Sprintf("00101%010d", n))
	return hlr.Subscriber{IMSI: imsi, MSISDN: fmt.Sprintf("1555%07d", n), K: milenage.TestK, OPc: milenage.TestOPc}
}

// Seed gives a new database its first n test subscribers. It does so once, so those that are removed stay removed.
func (s *Store) Seed(n int) error {
	if seeded, err := s.setting("seeded"); err != nil || seeded != 0 {
		return err
	}
	return s.transact(bulkTimeout, func(ctx context.Context, tx *sql.Tx) error {
		claim, err := tx.ExecContext(ctx, "UPDATE plmn_settings SET value = 1 WHERE name = 'seeded' AND value = 0")
		if err != nil {
			return err
		}
		if won, err := claim.RowsAffected(); err != nil || won == 0 {
			return err
		}
		list := make([]hlr.Subscriber, n)
		for i := range list {
			list[i] = TestSubscriber(i + 1)
		}
		return putSubscribers(ctx, tx, list)
	})
}

// RemoveSubscribers removes records, all or none. The HLR learns of it through [Store.TakeChanges].
func (s *Store) RemoveSubscribers(list ...gsm.IMSI) error {
	return s.transact(bulkTimeout, func(ctx context.Context, tx *sql.Tx) error {
		for _, imsi := range list {
			result, err := tx.ExecContext(ctx, "DELETE FROM subscribers WHERE imsi = $1", imsi.String())
			if err != nil {
				return err
			}
			if n, _ := result.RowsAffected(); n == 0 {
				return fmt.Errorf("no subscriber has the IMSI %v, so none was removed", imsi)
			}
		}
		return nil
	})
}

// TakeChanges returns some subscribers that have been removed, and some whose subscription has changed, each once.
func (s *Store) TakeChanges() (removed, changed []gsm.IMSI, err error) {
	if waiting, err := s.number("SELECT 1 FROM withdrawn_subscribers LIMIT 1"); waiting == 0 {
		return nil, nil, err
	}
	err = s.query(`DELETE FROM withdrawn_subscribers WHERE imsi IN (SELECT imsi FROM withdrawn_subscribers LIMIT 10000)
		RETURNING imsi, imsi IN (SELECT imsi FROM subscribers)`, func(r *sql.Rows) error {
		var digits string
		var back bool
		err := r.Scan(&digits, &back)
		switch imsi, _ := gsm.ParseIMSI(digits); {
		case !imsi.IsValid():
		case back:
			changed = append(changed, imsi)
		default:
			removed = append(removed, imsi)
		}
		return err
	})
	return removed, changed, err
}

// ReserveSequence durably raises the sequence counter by n, and returns its value before.
func (s *Store) ReserveSequence(n uint64) (uint64, error) {
	after, err := s.number("UPDATE plmn_settings SET value = value + $1 WHERE name = 'sequence' RETURNING value", int64(n))
	return uint64(after) - n, cmp.Or(err, s.file.inPlace())
}

// SetSQNOffset stores how far a card runs ahead of the counter.
func (s *Store) SetSQNOffset(imsi gsm.IMSI, offset uint64) error {
	return s.exec("UPDATE subscribers SET sqn_offset = $1 WHERE imsi = $2", int64(offset), imsi.String())
}

// SetLocations stores where subscribers are registered.
func (s *Store) SetLocations(sgsns map[gsm.IMSI]string) error {
	return s.transactOn(s.hasty, callTimeout+time.Duration(len(sgsns))*time.Millisecond, func(ctx context.Context, tx *sql.Tx) error {
		set, err := tx.PrepareContext(ctx, "UPDATE subscribers SET sgsn = $1 WHERE imsi = $2")
		if err != nil {
			return err
		}
		defer set.Close()
		for imsi, sgsn := range sgsns {
			if _, err := set.ExecContext(ctx, sgsn, imsi.String()); err != nil {
				return err
			}
		}
		return nil
	})
}
