package study

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"errors"
	"html/template"
	"os"
	"path/filepath"
	"strings"
)

//go:embed report.html
var reportTemplate string

// A section is the plots and tables of one parameter.
type section struct {
	Title  string
	Plots  []picture
	Tables []table
}

type picture struct {
	Label  string
	Source template.URL
}

// Write puts results.csv, the plots and report.html in a folder that exists.
func (s *Study) Write(dir string, rows []Row) error {
	save := func(name string, content []byte) error { return os.WriteFile(filepath.Join(dir, name), content, 0o666) } //nolint:gosec // results are no secret
	var sheet, page bytes.Buffer
	if err := errors.Join(writeCSV(&sheet, rows), save("results.csv", sheet.Bytes())); err != nil {
		return err
	}
	var sections []section
	for rest := rows; len(rest) > 0; {
		name, n := rest[0].Parameter, 0
		for n < len(rest) && rest[n].Parameter == name {
			n++
		}
		part := section{Title: parameters[name].label, Tables: tables(rest[:n])}
		for i := 1; i < len(Metrics); i++ { // the first is the number of reads, which is the same for all
			svg, err := s.plot(rest[:n], i)
			if err == nil {
				err = save(strings.TrimPrefix(name+"-"+Metrics[i].Name+".svg", "-"), svg)
			}
			if err != nil {
				return err
			}
			source := template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)) //nolint:gosec // it is our own drawing
			part.Plots = append(part.Plots, picture{Metrics[i].Label, source})
		}
		sections, rest = append(sections, part), rest[n:]
	}
	err := template.Must(template.New("").Parse(reportTemplate)).Execute(&page, struct {
		*Study
		Sections []section
	}{s, sections})
	return errors.Join(err, save("report.html", page.Bytes()))
}
