package scenario

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/driver"
	"github.com/plmn/plmn/internal/driver/virtual"
)

func playText(t *testing.T, text string) (*Result, error) {
	t.Helper()
	s, err := Parse("s.yaml", text)
	if err != nil {
		return nil, err
	}
	r, err := s.Prepare(Options{Driver: virtual.New(driver.Options{})})
	if err != nil {
		return nil, err
	}
	return r.Play(t.Context())
}

const withTester = "peers: [{name: tester, as: sgsn}]\nsteps:\n"

func TestAMistakeInAStepOfAPeerIsFoundBeforeTheRun(t *testing.T) {
	for step, want := range map[string]string{
		"send: Create PDP Contxt Request":                                          `s.yaml:3: unknown message "Create PDP Contxt Request": the nearest is "Create PDP Context Request"`,
		"send: {message: Echo Request, fields: {\n   recovry: 1}}":                 `s.yaml:4: unknown field "recovry": the nearest is "recovery"`,
		"send: {message: Echo Request, omit: [nsap]}":                              `the nearest is "nsapi"`,
		"send: {message: Echo Request, fields: {qos_profile: {traffic_klass: 1}}}": `the nearest is "traffic_class"`,
		"send: {message: Echo Request, fields: {nsapi: 16}}":                       "need a whole number from 0 to 15",
		"send: {message: Echo Request, fields: {imsi: {x: 1}}}":                    "imsi is a single value",
		"send: {message: Echo Request, fields: {imsi: $imsy}}":                     `unknown value "imsy": the nearest is "imsi"`,
		"send: {message: Echo Request, from: testr}":                               `the nearest is "tester"`,
		"send: {message: Echo Request, to: gsn}":                                   `unknown node or peer "gsn"`,
		"send: {message: Echo Request, raw: xyz}":                                  "need two hex digits",
		"send: Attach Request":                                                     "unknown message",
		"{send: Echo Request, expect: {fields: {cause: Request acepted}}}":         `the nearest is "Request accepted"`,
		"{send: Error Indication, expect: {fields: {cause: 1}}}":                   "need the `message` that is expected",
		"{send: Echo Request, do: heal}":                                           "a step needs one of",
		"call: nothing":                                                            `unknown routine "nothing"`,
		"ggsn refuse echo 199":                                                     "has no refusal",
		"ggsn ignore crate":                                                        `the nearest is "create"`,
		"bss1 radio slots 99":                                                      "out of range",
		"fault * ggsn los 1":                                                       `the nearest is "loss"`,
	} {
		result, err := playText(t, withTester+" - "+step)
		require.ErrorContains(t, err, want)
		require.Nil(t, result, step)
	}
}

func TestAFailureShowsItsStepItsFieldsAndTheLastMessages(t *testing.T) {
	result, err := playText(t, withTester+` - {send: Echo Request, expect: Echo Response}
 - send: Create PDP Context Request
   expect: {fields: {cause: 199, nsapi: 5}, absent: [charging_id]}
 - heal`)
	lines := strings.Split(err.Error(), "\n")
	require.Regexp(t, `^s.yaml:4: step 2 \(send Create PDP Context Request\): Create PDP Context Response differs in `+
		`charging_id: expected none, got 0x\w+; cause: expected 199, got Request accepted \(128\); nsapi: expected 5, and it is absent$`, lines[0])
	require.Len(t, lines, 5)
	require.Contains(t, lines[4], "tester <── Create PDP Context Response: cause Request accepted (128)")
	for i, want := range []Outcome{Pass, Fail, Skip} {
		require.Equal(t, want, result.Steps[i].Outcome)
	}
}

func TestEachKindOfExpectationCanFail(t *testing.T) {
	for expect, want := range map[string]string{
		"{silence: 1s}":                                        "expected silence",
		"{message: Echo Response}":                             "expected Echo Response, got Create PDP Context Response",
		"{fields: {cause: not 128}}":                           "expected not 128",
		"{fields: {cause: 129..}}":                             "expected 129..",
		"{fields: {cause: 127 | 129}}":                         "expected 127 | 129",
		"{fields: {end_user_address: 10.46.0.0/16}}":           "got 10.45.0.2",
		"{fields: {gsn_address: [127.0.0.2]}}":                 "gsn_address#2: expected none",
		"{fields: {reordering_required: 0x00}}":                "expected 0x00",
		"{fields: {apn: any}}":                                 "it is absent",
		"{save: {x: apn}}":                                     "has no apn to save",
		"{message: Create PDP Context Response, at_least: 1s}": "at least 1s",
	} {
		_, err := playText(t, withTester+" - send: Create PDP Context Request\n   expect: "+expect)
		require.ErrorContains(t, err, want)
	}
}

func TestCasesGoOnAfterAFailureAndBeginWithoutFaults(t *testing.T) {
	result, err := playText(t, `
peers: [{name: tester, as: sgsn}]
routines: {echo: [{send: Echo Request, expect: Echo Response}]}
cases:
  - {name: one, steps: [ggsn ignore all, call: echo]}
  - {name: two, steps: [partition tester ggsn, {call: echo, or_skip: it is away}]}
  - {name: three, steps: [call: echo]}`)
	require.EqualError(t, err, "1 of 3 cases failed")
	require.Contains(t, result.Cases[0].Detail, "no Echo Response came to tester within 5s")
	require.Equal(t, "it is away", result.Cases[1].Detail)
	require.Equal(t, Pass, result.Cases[2].Outcome)

	_, err = playText(t, "routines: {a: [call: a]}\nsteps: [call: a]")
	require.ErrorContains(t, err, "more than 16 deep")
}
