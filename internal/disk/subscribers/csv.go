// Package subscribers reads the HLR's records from what SIM vendors, spreadsheets and osmo-hlr write.
package subscribers

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"strings"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/hlr"
	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// MaxCSV is the size of the largest CSV file.
const MaxCSV = 512 << 20

// Load reads a CSV file or a database of osmo-hlr, whichever it is. skip, if not nil, gets
// each subscriber of osmo-hlr that plmn cannot serve; without it, such a one is an error.
func Load(path string, skip func(error)) ([]hlr.Subscriber, error) {
	if isSQLite(path) {
		return fromOsmoHLR(path, skip)
	}
	text, err := textfile.Read(path, MaxCSV)
	if err != nil {
		return nil, err
	}
	return ParseCSV(path, text)
}

func isSQLite(path string) bool {
	const magic = "SQLite format 3\x00"
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, int64(len(magic))))
	return string(head) == magic
}

var columns = textfile.Columns{
	"imsi": "imsi", "k": "k", "ki": "k", "key": "k", "op": "op", "opc": "opc", "msisdn": "msisdn", "apn": "apn", "apns": "apn",
	"eki": "eki", "qos": "qos",
}

// ParseCSV reads the text of a CSV file.
func ParseCSV(name, text string) (list []hlr.Subscriber, err error) {
	type place struct{ line, index int }
	seen := map[gsm.IMSI]place{}
	err = textfile.ReadTable(name, text, columns, "imsi", func(r textfile.Row) error {
		if r.Has("eki") && !r.Has("k") {
			return errors.New("the keys are encrypted (eKi): decrypt them with the vendor's transport key first")
		}
		if !r.Has("k") || !r.Has("op") && !r.Has("opc") {
			return errors.New("the header above needs a column K or Ki, and one OPc or OP")
		}
		s, err := Parse(r.Get)
		earlier, twice := seen[s.IMSI]
		switch {
		case err != nil:
			return err
		case twice && !reflect.DeepEqual(s, list[earlier.index]):
			return fmt.Errorf("IMSI %v is also on line %d, with other values", s.IMSI, earlier.line)
		case len(list) == Max:
			return fmt.Errorf("more than %d subscribers", Max)
		case !twice:
			seen[s.IMSI] = place{r.Line, len(list)}
			list = append(list, s)
		}
		return nil
	})
	if err == nil && len(list) == 0 {
		err = fmt.Errorf("%s: no row follows the header", name)
	}
	return list, err
}

var scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+?\d+$`)

func parseIMSI(text string) (gsm.IMSI, error) {
	const remedy = "import the vendor's file, or format the column as text and enter it again"
	digits := strings.TrimSuffix(strings.Join(strings.Fields(text), ""), ".0")
	if scientific.MatchString(digits) {
		return gsm.IMSI{}, fmt.Errorf("IMSI %s: a spreadsheet has turned it into a number and lost digits: %s", digits, remedy)
	}
	if len(digits) > 20 { // it may be a key in the wrong column
		return gsm.IMSI{}, fmt.Errorf("IMSI: need 6 to 15 digits, have %d characters", len(digits))
	}
	imsi, err := gsm.ParseIMSI(digits)
	if err == nil && len(digits) == 13 && digits[0] == '1' { // no country code begins with 1, and the test one is 001
		err = fmt.Errorf("IMSI %s: a spreadsheet has dropped its leading zeros: %s", digits, remedy)
	}
	return imsi, err
}

// Parse makes a record from the texts that get returns for imsi, k, op, opc, msisdn, apn and qos. No error repeats a key.
func Parse(get func(field string) string) (s hlr.Subscriber, err error) {
	key := func(field, label string) (k Key) {
		if fault := k.UnmarshalText([]byte(get(field))); fault != nil {
			err = cmp.Or(err, fmt.Errorf("%s: %w", label, fault))
		}
		return k
	}
	s.IMSI, err = parseIMSI(get("imsi"))
	s.K = key("k", "K")
	switch {
	case get("op") == "":
		s.OPc = key("opc", "OPc (or OP)")
	case get("opc") == "":
		s.OPc = milenage.OPc(s.K, key("op", "OP"))
	default:
		s.OPc = key("opc", "OPc")
		if s.OPc != milenage.OPc(s.K, key("op", "OP")) {
			err = cmp.Or(err, errors.New("OPc is not the one that K and OP give"))
		}
	}
	if scientific.MatchString(get("msisdn")) {
		err = cmp.Or(err, fmt.Errorf("MSISDN %.30s: a spreadsheet has turned it into a number and lost digits", get("msisdn")))
	}
	var number MSISDN
	err = cmp.Or(err, number.UnmarshalText([]byte(get("msisdn"))))
	s.MSISDN = string(number)
	for _, name := range strings.FieldsFunc(get("apn"), func(r rune) bool { return strings.ContainsRune(" ,;|", r) }) {
		apn, fault := gsm.ParseAPN(name)
		s.APNs = append(s.APNs, apn)
		err = cmp.Or(err, fault)
	}
	err = cmp.Or(err, s.QoS.UnmarshalText([]byte(get("qos"))))
	return s, cmp.Or(err, (&Spec{IMSI: s.IMSI, Count: 1, APNs: s.APNs}).Check())
}
