package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/tool/load"
	"github.com/plmn/plmn/pcap"
)

func (s site) network() *config.Network {
	s.t.Helper()
	c, err := config.Load(s.config)
	require.NoError(s.t, err)
	return c
}

func loadAt(t *testing.T, node netip.Addr, args string) (r load.Result) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(succeed(t, strings.Fields("load --json --against "+node.String()+" "+args)...)), &r))
	return r
}

func TestEachKindOfLoad(t *testing.T) {
	for _, portable := range []string{"", "1"} {
		t.Setenv("PLMN_PORTABLE_IO", portable)
		s := siteWith(t, addresses())
		s.up("--pool", "10.45.0.0/24")
		c := s.network()
		r := loadAt(t, c.GGSN, "pings --duration 500ms --rate 200 --size 84,1400,28")
		require.InDelta(t, 75, r.Completed, 26, "no more than the rate")
		require.Positive(t, r.Latency.P50)
		require.Positive(t, loadAt(t, c.GGSN, "sessions --duration 100ms").Completed)
		r = loadAt(t, c.GGSN, "contexts --count 300")
		require.Equal(t, 253, r.Completed, "earlier loads have left nothing")
		require.Equal(t, map[string]int{"All dynamic PDP addresses are occupied (211)": 47}, r.Causes)
		require.Positive(t, loadAt(t, c.SGSNs[0], "attaches --duration 100ms").Completed)
		r = loadAt(t, c.SGSNs[0], "sgsn-pings --duration 500ms --rate 200 --count 5 --size 84,1400")
		require.InDelta(t, 75, r.Completed, 26)
		r = loadAt(t, c.SGSNs[0], "attaches --duration 300ms --rate 100 --count 2 --imsi 001010000001000")
		require.InDelta(t, r.Completed, r.Refused, 5, "both subscribers take turns, and one does not exist")
		r = loadAt(t, c.SGSNs[0], "terminals --count 20 --imsi 001010000000991")
		require.Equal(t, 10, r.Completed)
		require.Equal(t, map[string]int{"Attach Reject: IMSI unknown in HLR (2)": 10}, r.Causes)
	}
}

func TestALoadWithoutANodeEndsByItself(t *testing.T) {
	status, _, complaint := call(t, "", "load", "--against", newSite(t).network().GGSN.String())
	require.Equal(t, statusFailed, status)
	require.Contains(t, complaint, "is the node running?")
}

func TestACaptureSaysWhatItDropsAndStaysValid(t *testing.T) {
	slow, file := io.Pipe()
	c := newCapture(file, fileSpool, false, slog.New(slog.DiscardHandler))
	a := netip.MustParseAddrPort("127.0.0.1:9")
	for range 2000 {
		c.Datagram(time.Now(), a, a, make([]byte, 60000))
	}
	ended := make(chan error)
	go func() { ended <- errors.Join(c.end(), file.Close()) }()
	content, err := io.ReadAll(slow)
	require.NoError(t, err)
	require.ErrorContains(t, <-ended, "were dropped")
	r, err := pcap.NewReader(bytes.NewReader(content))
	require.NoError(t, err)
	r.Warn = func(_ int, err error) { t.Error(err) }
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		require.Len(t, p.Data, 60000)
	}
}

func TestNoSequenceNumberIsUsedTwiceAfterACrash(t *testing.T) {
	s := newSite(t)
	s.up("ggsn", "sgsn", "bss")
	register := s.up("hlr")
	mt := s.terminal(1)
	for range 3 {
		register.stop(os.Kill)
		capture := filepath.Join(t.TempDir(), "hlr.pcap")
		register = s.up("hlr", "--pcap", capture)
		mt.do("detach")
		mt.do("attach")
		time.Sleep(3 * flushInterval)
		// The card would answer a used number with AUTS, and the SGSN would ask again.
		require.Equal(t, 1, strings.Count(succeed(t, "trace", "--json", capture), "SendAuthInfo Request"))
	}
}
