package textfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// maxPreamble is how many lines may stand above a header.
const maxPreamble = 100

// A Row is one record of a table, by the names of its columns.
type Row struct {
	Line    int
	cells   []string
	columns map[string]int
}

// Has reports whether the table has a column.
func (r Row) Has(column string) bool {
	_, ok := r.columns[column]
	return ok
}

// Get returns a cell, without the marks by which spreadsheets keep digits as text. A missing one is empty.
func (r Row) Get(column string) string {
	i, ok := r.columns[column]
	if !ok || i >= len(r.cells) {
		return ""
	}
	cell := strings.TrimSpace(r.cells[i])
	if strings.HasPrefix(cell, `="`) {
		cell = strings.Trim(cell, `="`)
	}
	return strings.Trim(cell, "'")
}

// Columns maps each header that is known, in lower case and with nothing but letters and digits, to its column's name.
type Columns map[string]string

// ReadTable visits the rows of CSV text. The header is the first line that names the key column,
// and shows the separator. Blank rows, comments, repeated headers and unknown columns are passed over.
// Errors begin with name and the line.
func ReadTable(name, text string, known Columns, key string, visit func(Row) error) error {
	for line := 1; line <= maxPreamble && text != ""; line++ {
		var header string
		header, text, _ = strings.Cut(text, "\n")
		for _, separator := range ",;\t|" {
			cells, _ := newReader(header, separator).Read()
			columns, err := known.find(cells)
			if _, ok := columns[key]; !ok || len(columns) < 2 {
				continue
			}
			if err == nil {
				t := table{newReader(text, separator), line, cells, columns}
				line, err = t.each(visit)
			}
			if err != nil {
				return fmt.Errorf("%s:%d: %w", name, line, err)
			}
			return nil
		}
	}
	return fmt.Errorf("%s: no header: need a line that names the column %q and the others, with commas, semicolons or tabs between", name, key)
}

func newReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma = separator
	r.FieldsPerRecord = -1
	r.LazyQuotes = true
	r.TrimLeadingSpace = separator != '\t'
	return r
}

func (known Columns) find(header []string) (columns map[string]int, err error) {
	columns = map[string]int{}
	for i, cell := range header {
		cell, _, _ = strings.Cut(cell, "(") // a unit or a format
		name, ok := known[strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, cell)]
		if _, twice := columns[name]; twice {
			err = fmt.Errorf("two columns stand for %q", name)
		} else if ok {
			columns[name] = i
		}
	}
	return columns, err
}

type table struct {
	*csv.Reader
	headerLine int
	header     []string
	columns    map[string]int
}

// isComment tells a comment from a row that begins with a spreadsheet's error, such as #N/A.
func isComment(cells []string) bool {
	return strings.HasPrefix(cells[0], "# ") || strings.HasPrefix(cells[0], "#") && strings.Join(cells[1:], "") == ""
}

// each returns the line of an error with it.
func (t table) each(visit func(Row) error) (line int, err error) {
	line = t.headerLine
	for err == nil {
		var cells []string
		cells, err = t.Read()
		if errors.Is(err, io.EOF) {
			return 0, nil
		} else if err != nil {
			break
		}
		line, _ = t.FieldPos(0)
		line += t.headerLine
		joined := strings.TrimSpace(strings.Join(cells, ""))
		switch {
		case joined == "" || isComment(cells) || slices.Equal(cells, t.header):
		case len(cells) > len(t.header) && strings.TrimSpace(strings.Join(cells[len(t.header):], "")) != "":
			err = fmt.Errorf("%d cells under a header of %d", len(cells), len(t.header))
		case strings.Contains(joined, "\n") && strings.Count(joined, string(t.Comma)) >= len(t.header)-1:
			err = errors.New("a quotation mark is not closed, and swallows the next rows")
		default:
			err = visit(Row{line, cells, t.columns})
		}
	}
	return line, err
}
