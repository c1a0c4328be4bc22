package trace

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// A ListFormat is a way to print contexts.
type ListFormat uint8

// The formats.
const (
	AsTable ListFormat = iota
	AsCSV
	AsJSON
)

// A SessionList prints contexts. It sorts [PageSize] of them at a time, so that a capture of any length streams.
type SessionList struct {
	// Out must keep its first error for the caller, as a [bufio.Writer] does.
	Out    io.Writer
	Format ListFormat

	page   []*Session
	headed bool
}

// A sessionRow is a context as JSON has it. A time that lies outside the capture is null.
type sessionRow struct {
	IMSI      string   `json:"imsi"`
	NSAPI     uint8    `json:"nsapi"`
	APN       string   `json:"apn"`
	Address   string   `json:"address"`
	Start     *float64 `json:"start"`
	End       *float64 `json:"end"`
	Cause     string   `json:"cause"`
	BytesUp   uint64   `json:"bytes_up"`
	BytesDown uint64   `json:"bytes_down"`
}

var (
	csvHeader   = []string{"imsi", "nsapi", "apn", "address", "start", "end", "cause", "bytes_up", "bytes_down"}
	tableHeader = []string{"Subscriber", "NSAPI", "APN", "Address", "Start", "End", "Cause", "Bytes up", "Bytes down"}
)

func rowOf(c *Session) sessionRow {
	r := sessionRow{IMSI: c.Who.IMSI.String(), NSAPI: uint8(c.NSAPI), APN: string(c.APN), Cause: c.Cause}
	if c.Address.V4.IsValid() || c.Address.V6.IsValid() {
		r.Address = c.Address.String()
	}
	r.Start = seconds(c.Start, c.Begun)
	r.End = seconds(c.End, c.Ended)
	r.BytesUp, r.BytesDown = c.Bytes()
	return r
}

func seconds(t time.Duration, known bool) *float64 {
	if !known {
		return nil
	}
	s := float64(t) / float64(time.Second)
	return &s
}

// cells has an empty text for what is not known.
func (r sessionRow) cells(decimals int) []string {
	clock := func(t *float64) string {
		if t == nil {
			return ""
		}
		return strconv.FormatFloat(*t, 'f', decimals, 64)
	}
	nsapi := ""
	if r.NSAPI != 0 {
		nsapi = fmt.Sprint(r.NSAPI)
	}
	return []string{r.IMSI, nsapi, r.APN, r.Address, clock(r.Start), clock(r.End), r.Cause, fmt.Sprint(r.BytesUp), fmt.Sprint(r.BytesDown)}
}

// Add takes the next context.
func (l *SessionList) Add(c *Session) {
	l.page = append(l.page, c)
	if len(l.page) == PageSize {
		l.Flush()
	}
}

// Flush prints the contexts that wait.
func (l *SessionList) Flush() {
	slices.SortFunc(l.page, byAppearance)
	switch l.Format {
	case AsJSON:
		for _, c := range l.page {
			_ = json.NewEncoder(l.Out).Encode(rowOf(c))
		}
	case AsCSV:
		l.printCSV()
	default:
		l.printTable()
	}
	l.page = nil
	l.headed = true
}

func (l *SessionList) printCSV() {
	w := csv.NewWriter(l.Out)
	if !l.headed {
		_ = w.Write(csvHeader)
	}
	for _, c := range l.page {
		r := rowOf(c)
		if strings.HasPrefix(r.APN, "-") { // the only way in which an APN can look like a spreadsheet's formula
			r.APN = "'" + r.APN
		}
		_ = w.Write(r.cells(-1))
	}
	w.Flush()
}

func (l *SessionList) printTable() {
	const decimals = 4
	w := tabwriter.NewWriter(l.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.Join(tableHeader, "\t"))
	for _, c := range l.page {
		cells := rowOf(c).cells(decimals)
		for i := range cells {
			cells[i] = cmp.Or(cells[i], "-")
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush()
}
