package subscribers

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/wire/milenage"
)

var keys = strings.NewReplacer("$K", "465b5ce8b199b49faa5f0a2ee238a6bc", "$OPC", "cd63cb71954a9f4e48a5994e37a02baf", "$OP", "cdc202d5123e20f62b6d676ac72cb318")

func TestEveryWayOfWritingOneSubscriber(t *testing.T) {
	plain := keys.Replace("imsi,k,opc,msisdn\n001010000000001,$K,$OPC,15550000001\n")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	for _, text := range []string{
		plain, wide, "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"Batch 7, for the lab\n\nICCID;IMSI;Ki;OP;MSISDN\n89;001010000000001;$K;$OP;+1 555 000 0001\n;;;;\n",
		`"Imsi", "KI (hex)", "OPc", "MSISDN"` + "\n" + `="001010000000001", 46 5B 5C E8 B1 99 B4 9F AA 5F 0A 2E E2 38 A6 BC, 0x$OPC, 15550000001`,
	} {
		list, err := Load(testkit.File(t, "x.csv", keys.Replace(text)), nil)
		require.NoError(t, err)
		require.Equal(t, []hlr.Subscriber{store.TestSubscriber(1)}, list)
	}
}

func TestBadRowsNameTheirLineAndNoKey(t *testing.T) {
	for row, want := range map[string]string{
		"1.01E+12,$K,$OPC":         "x.csv:3: IMSI 1.01E+12: a spreadsheet has turned it into a number",
		"1010000000002,$K,$OPC":    "x.csv:3: IMSI 1010000000002: a spreadsheet has dropped its leading zeros",
		"001010000000002,$K0,$OPC": "x.csv:3: K: need 32 hex digits, have 33",
		"001010000000002,$K,":      "x.csv:3: OPc (or OP): need 32 hex digits, have 0",
		"001010000000001,$K,$OP":   "x.csv:3: IMSI 001010000000001 is also on line 2",
		"$K,$OPC,001010000000002":  "x.csv:3: IMSI: need 6 to 15 digits",
	} {
		_, err := ParseCSV("x.csv", keys.Replace("imsi,k,opc\n001010000000001,$K,$OPC\n"+row))
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "465b5c")
	}
}

func TestADatabaseOfOsmoHLR(t *testing.T) {
	path := testkit.OsmoHLRDatabase(t)
	testkit.Output(t, "sqlite3", path, keys.Replace("UPDATE auc_3g SET opc = NULL, op = '$OP', sqn = 3200 WHERE subscriber_id = 1; DELETE FROM auc_3g WHERE subscriber_id = 2"))
	_, err := Load(path, nil)
	require.ErrorContains(t, err, `"001010000000002": it has no Milenage key`)
	list, err := Load(path, func(error) {})
	require.NoError(t, err)
	require.Len(t, list, 999)
	require.Equal(t, milenage.TestOPc, list[0].OPc)
	require.EqualValues(t, 100, list[0].SQNOffset)
	require.Equal(t, store.TestSubscriber(1000), list[998])
}

func FuzzCSV(f *testing.F) {
	f.Add([]byte(keys.Replace("title\nimsi;ki;op;apn\n001010000000001;$K;$OP;a b\n")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, _ := textfile.Decode(raw)
		if list, err := ParseCSV("x.csv", text); err == nil {
			require.True(t, list[0].IMSI.IsValid())
		} else {
			require.True(t, strings.HasPrefix(err.Error(), "x.csv"))
		}
	})
}
