package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func zipped(t *testing.T, content []byte) []byte {
	t.Helper()
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := w.Write(content)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return b.Bytes()
}

// endless repeats its bytes for ever.
type endless struct {
	content []byte
	at      int
}

func (e *endless) Read(b []byte) (int, error) {
	n := copy(b, e.content[e.at:])
	e.at = (e.at + n) % len(e.content)
	return n, nil
}

func TestASignalEndsACommandThatIsReading(t *testing.T) {
	capture, err := os.ReadFile(testkit.Data("golden/demo.pcap"))
	require.NoError(t, err)
	emptyRecords := func() io.Reader {
		return io.MultiReader(bytes.NewReader(zipped(t, capture[:24])), &endless{content: zipped(t, make([]byte, 1<<20))})
	}
	idle, writer := io.Pipe()
	defer writer.Close()
	for _, c := range []struct {
		stdin io.Reader
		args  []string
	}{
		{emptyRecords(), []string{"plmn", "trace", "-"}},
		{emptyRecords(), []string{"plmn", "replay", "-"}},
		{idle, []string{"plmn", "trace", "-"}},
		{idle, []string{"plmn", "db", "put", "7", "--stdin"}},
	} {
		signalled, stop := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer stop()
		status := make(chan int)
		go func() { status <- run(signalled, c.args, c.stdin, io.Discard, io.Discard) }()
		select {
		case <-status:
		case <-time.After(time.Minute):
			t.Fatalf("%q goes on", c.args)
		}
	}
}

func TestADashIsAStandardStream(t *testing.T) {
	t.Chdir(t.TempDir())
	status, summary, _ := call(t, succeed(t, "init", "scenario", "-"), "run", "-", "--clock", "virtual")
	require.Zero(t, status)
	require.Contains(t, summary, "attaches 4")
	require.Contains(t, succeed(t, "dissector", "-"), "Proto(")

	const card = "imsi,k,opc\n001019000000002,465b5ce8b199b49faa5f0a2ee238a6bc,cd63cb71954a9f4e48a5994e37a02baf"
	status, _, _ = call(t, card, "subscriber", "import", "-")
	require.Zero(t, status)
	require.Contains(t, succeed(t, "subscriber", "list"), "001019000000002")

	_, _, complaint := call(t, "seedz: 1", "compare", "-", "--out", "x")
	require.Contains(t, complaint, "standard input:1: unknown key")
	require.NoFileExists(t, "-")
}

func TestASignalThatComesTwiceStillEndsCleanly(t *testing.T) {
	network := siteWith(t, addresses()).up()
	for range 10 {
		_ = network.Process.Signal(syscall.SIGTERM) // it may have ended
		time.Sleep(100 * time.Microsecond)
	}
	require.NoError(t, network.Wait())
}
