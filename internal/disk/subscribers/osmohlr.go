package subscribers

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/wire/milenage"
)

const osmoQuery = `SELECT imsi, coalesce(msisdn, ''), nam_ps, coalesce(algo_id_3g, 0), coalesce(k, ''), coalesce(op, ''), coalesce(opc, ''), coalesce(sqn, 0)
	FROM subscriber LEFT JOIN auc_3g ON subscriber_id = id ORDER BY id`

func fromOsmoHLR(path string, skip func(error)) (list []hlr.Subscriber, err error) {
	const algorithmMilenage = 5
	db, err := sql.Open("sqlite", store.SQLiteURI(path)+"?mode=ro")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	rows, err := db.QueryContext(context.Background(), osmoQuery)
	if err != nil {
		return nil, fmt.Errorf("%s is an SQLite file, but no database of osmo-hlr: %w", path, err)
	}
	defer rows.Close()
	for rows.Next() {
		var imsi, msisdn, k, op, opc string
		var allowed bool
		var algorithm int
		var sqn uint64
		if err := rows.Scan(&imsi, &msisdn, &allowed, &algorithm, &k, &op, &opc, &sqn); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		fields := map[string]string{"imsi": imsi, "msisdn": msisdn, "k": k, "op": op, "opc": opc}
		s, err := Parse(func(field string) string { return fields[field] })
		if !allowed {
			err = errors.New("it is barred from GPRS")
		} else if algorithm != algorithmMilenage {
			err = errors.New("it has no Milenage key, and plmn has no other algorithm")
		}
		s.SQNOffset = sqn >> milenage.IndexBits
		switch {
		case err == nil:
			list = append(list, s)
		case skip == nil:
			return nil, fmt.Errorf("%s: subscriber %.20q: %w; --skip-unusable leaves such ones out", path, imsi, err)
		default:
			skip(fmt.Errorf("subscriber %.20q: %w", imsi, err))
		}
	}
	return list, rows.Err()
}
