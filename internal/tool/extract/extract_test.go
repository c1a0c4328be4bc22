package extract

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/internal/testkit/simulate"
	"github.com/plmn/plmn/internal/tool/anonymise"
	"github.com/plmn/plmn/internal/tool/trace"
)

type writer func(context.Context, io.Writer, io.Reader, Options) (string, error)

func extracted(t *testing.T, write writer, capture []byte, o Options) []byte {
	t.Helper()
	o.Part = cmp.Or(o.Part, trace.Everything)
	o.Decoder = &trace.Decoder{Warn: func(frame int, err error) { t.Errorf("frame %d: %v", frame, err) }}
	var out bytes.Buffer
	_, err := write(t.Context(), &out, bytes.NewReader(capture), o)
	require.NoError(t, err)
	return out.Bytes()
}

// ladder returns a line for each message of a part.
func ladder(t *testing.T, capture []byte, part trace.Selection) (lines []string) {
	t.Helper()
	d := &trace.Decoder{Warn: func(frame int, err error) { t.Errorf("frame %d: %v", frame, err) }}
	d.Emit = func(m *trace.Message) {
		if part.Has(m) {
			lines = append(lines, fmt.Sprint(d.Start().Add(m.Time).UnixMicro(), m.Src, m.Dst, m.IMSI, m.Label()))
		}
	}
	require.NoError(t, d.Read(t.Context(), bytes.NewReader(capture)))
	return lines
}

func TestFramesAreCopiedAsEditcapDoes(t *testing.T) {
	testkit.Need(t, "editcap", "mergecap", "tshark")
	attach, mixed := testkit.Data("captures/osmocom-attach.pcap"), filepath.Join(t.TempDir(), "mixed.pcapng")
	testkit.Output(t, "mergecap", "-a", "-w", mixed, testkit.Data("captures/sgsnemu-ping-sll2.pcap"), attach)
	for _, path := range []string{attach, mixed} {
		theirs := filepath.Join(t.TempDir(), "theirs")
		testkit.Output(t, "editcap", "-r", path, theirs, "10-50")
		ours := extracted(t, Capture, testkit.Contents(t, path), Options{Part: trace.Selection{First: 10, Last: 50}})
		require.Equal(t, testkit.Tshark(t, theirs, "-P", "-x", "-te"), testkit.Tshark(t, testkit.File(t, "ours", ours), "-P", "-x", "-te"))
	}
}

func TestASubscribersMessagesAreAllThatIsLeft(t *testing.T) {
	for name, digits := range map[string]string{"golden/demo.pcap": "001010000000003", "captures/osmocom-attach.pcap": "001010000000901"} {
		capture := testkit.Contents(t, testkit.Data(name))
		part := trace.Everything
		part.IMSI, _ = gsm.ParseIMSI(digits)
		require.Equal(t, ladder(t, capture, part), ladder(t, extracted(t, Capture, capture, Options{Part: part}), trace.Everything))
	}
}

func TestAScenarioPassesUntilACauseIsChanged(t *testing.T) {
	cause := regexp.MustCompile(`cause: \d+`)
	testkit.Each(t, "*/*.pcap", func(t *testing.T, path string) {
		for _, o := range []Options{{}, {Anonymiser: anonymise.New("")}} {
			text := string(extracted(t, Scenario, testkit.Contents(t, path), o))
			simulate.Capture(t, text)
			places := cause.FindAllStringIndex(text, -1)
			require.NotEmpty(t, places)
			for _, at := range places {
				_, err := simulate.Run(t, text[:at[0]]+"cause: 111"+text[at[1]:])
				require.ErrorContains(t, err, "cause: expected 111")
			}
		}
	})
}

func TestAScenarioSetsUpWhatItsFramesPresume(t *testing.T) {
	testkit.Each(t, "golden/*.pcap", func(t *testing.T, path string) {
		capture := testkit.Contents(t, path)
		for first := 80; first <= 160; first += 8 {
			simulate.Capture(t, string(extracted(t, Scenario, capture, Options{Part: trace.Selection{First: first, Last: math.MaxInt}})))
		}
	})
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	capture := testkit.Contents(t, testkit.Data("golden/demo.pcap"))
	const fileHeader = 24
	for _, a := range []*anonymise.Anonymiser{nil, anonymise.New("")} {
		heapAfter := func(times int) uint64 {
			parts := []io.Reader{bytes.NewReader(capture[:fileHeader])}
			for range times {
				parts = append(parts, bytes.NewReader(capture[fileHeader:]))
			}
			var last heapAtEnd
			o := Options{Part: trace.Everything, Anonymiser: a, Decoder: &trace.Decoder{Warn: func(int, error) {}}}
			_, err := Capture(t.Context(), io.Discard, io.MultiReader(append(parts, &last)...), o)
			require.NoError(t, err)
			return last.HeapAlloc
		}
		small := heapAfter(10)
		require.Less(t, heapAfter(100), small+256<<10)
	}
}

// heapAtEnd is an empty reader that measures the heap, while all that has read up to it is still in use.
type heapAtEnd struct{ runtime.MemStats }

func (h *heapAtEnd) Read([]byte) (int, error) {
	runtime.GC()
	runtime.ReadMemStats(&h.MemStats)
	return 0, io.EOF
}

func FuzzExtract(f *testing.F) {
	f.Add(testkit.Contents(f, testkit.Data("captures/osmocom-attach.pcap")))
	f.Add(testkit.Contents(f, testkit.Data("golden/ipv6.pcap")))
	f.Add(testkit.RawCapture(simulate.LTESession()...))
	f.Fuzz(func(t *testing.T, capture []byte) {
		options := func(a *anonymise.Anonymiser) Options {
			return Options{Part: trace.Everything, Anonymiser: a, Decoder: &trace.Decoder{Warn: func(int, error) {}}}
		}
		_, _ = Capture(t.Context(), io.Discard, bytes.NewReader(capture), options(nil))
		_, _ = Capture(t.Context(), io.Discard, bytes.NewReader(capture), options(anonymise.New("key")))
		var text strings.Builder
		if _, err := Scenario(t.Context(), &text, bytes.NewReader(capture), options(nil)); err == nil {
			require.NoError(t, yaml.Unmarshal([]byte(text.String()), new(yaml.Node)))
		}
	})
}
