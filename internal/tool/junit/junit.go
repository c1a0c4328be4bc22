// Package junit writes verdicts in the XML that CI systems read.
package junit

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/plmn/plmn/internal/lab/scenario"
)

// A Suite is the verdicts of one file.
type Suite struct {
	Name     string
	Verdicts []scenario.Verdict
}

// SuiteOf returns a test case for each step and each case of a run. An error that none of them has gets one of its own.
func SuiteOf(name string, r *scenario.Result, err error) Suite {
	s := Suite{Name: name}
	for i, step := range r.Steps {
		step.Name = fmt.Sprintf("%d %s", i+1, step.Name)
		s.Verdicts = append(s.Verdicts, step.Verdict)
	}
	s.Verdicts = append(s.Verdicts, r.Cases...)
	if err != nil && scenario.Count(s.Verdicts)[scenario.Fail] == 0 {
		s.Verdicts = append(s.Verdicts, scenario.Verdict{Name: "the run", Outcome: scenario.Fail, Detail: err.Error()})
	}
	return s
}

type document struct {
	XMLName xml.Name `xml:"testsuites"`
	Suites  []suite  `xml:"testsuite"`
}

type suite struct {
	Name     string     `xml:"name,attr"`
	Tests    int        `xml:"tests,attr"`
	Failures int        `xml:"failures,attr"`
	Errors   int        `xml:"errors,attr"`
	Skipped  int        `xml:"skipped,attr"`
	Time     string     `xml:"time,attr"`
	Cases    []testCase `xml:"testcase"`
}

type testCase struct {
	Name    string `xml:"name,attr"`
	Class   string `xml:"classname,attr"`
	Time    string `xml:"time,attr"`
	Failure *note  `xml:"failure"`
	Skipped *note  `xml:"skipped"`
}

type note struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func seconds(s float64) string { return fmt.Sprintf("%.3f", s) }

// Write writes a file.
func Write(w io.Writer, suites ...Suite) error {
	var d document
	for _, s := range suites {
		counts := scenario.Count(s.Verdicts)
		own := suite{Name: s.Name, Tests: len(s.Verdicts), Failures: counts[scenario.Fail], Skipped: counts[scenario.Skip]}
		total := 0.0
		for _, v := range s.Verdicts {
			own.Cases = append(own.Cases, caseOf(s.Name, v))
			total += v.Seconds
		}
		own.Time = seconds(total)
		d.Suites = append(d.Suites, own)
	}
	text, err := xml.MarshalIndent(d, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}

func caseOf(class string, v scenario.Verdict) testCase {
	c := testCase{Name: v.Name, Class: class, Time: seconds(v.Seconds)}
	if v.Clause != "" {
		c.Name += " (" + v.Clause + ")"
	}
	firstLine, _, _ := strings.Cut(v.Detail, "\n")
	switch v.Outcome {
	case scenario.Fail:
		c.Failure = &note{firstLine, v.Detail}
	case scenario.Skip:
		c.Skipped = &note{Message: firstLine}
	}
	return c
}
