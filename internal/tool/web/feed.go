package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/tool/trace"
)

const (
	// The newest packets are kept for the download, and the newest messages for the ladder.
	maxCapture, maxMessages = 64 << 20, 20_000
	maxListed               = 300
	// remembered is how many subscribers the ladder can name by their temporary identities.
	remembered = 1 << 15
	fileHeader = 24
)

// A Feed keeps the recent traffic. A capture is written to it, in whole records.
type Feed struct {
	decoder *io.PipeWriter

	mu       sync.Mutex
	header   []byte
	chunks   [][]byte
	size     int
	messages []listed // the last has the number count
	count    int
}

// A listed is a message as it is kept. Its JSON is a fraction of the size of its fields, and holds no pointers.
type listed struct {
	number int
	imsi   gsm.IMSI
	json   json.RawMessage
}

type message struct {
	Number   int           `json:"number"`
	Time     float64       `json:"time"`
	Src      netip.Addr    `json:"src"`
	Dst      netip.Addr    `json:"dst"`
	SrcRole  string        `json:"src_role"`
	DstRole  string        `json:"dst_role"`
	Link     trace.Link    `json:"link"`
	Protocol string        `json:"protocol"`
	Name     string        `json:"name"`
	Detail   string        `json:"detail"`
	IMSI     string        `json:"imsi"`
	Fields   []trace.Field `json:"fields"`
}

// NewFeed returns a feed, which decodes until it is closed.
func NewFeed() *Feed {
	r, w := io.Pipe()
	f := &Feed{decoder: w}
	d := &trace.Decoder{Keep: true, Prompt: true, Warn: func(int, error) {}}
	d.Remember(remembered)
	d.Emit = func(m *trace.Message) {
		if !m.IsUpkeep() {
			f.list(d, m)
		}
	}
	go func() { r.CloseWithError(d.Read(context.Background(), r)) }()
	return f
}

func (f *Feed) list(d *trace.Decoder, m *trace.Message) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.count++
	src, dst := m.Src.Addr(), m.Dst.Addr()
	encoded, _ := json.Marshal(message{ // every field has a JSON form
		Number: f.count, Time: m.Time.Seconds(),
		Src: src, Dst: dst, SrcRole: d.Role(src).String(), DstRole: d.Role(dst).String(),
		Link: m.Link, Protocol: m.Protocol, Name: m.Name, Detail: m.Detail, IMSI: m.IMSI.String(),
		Fields: append([]trace.Field{}, m.Fields...),
	})
	if len(f.messages) == maxMessages {
		f.messages[0] = listed{}
		f.messages = f.messages[1:]
	}
	f.messages = append(f.messages, listed{f.count, m.IMSI, encoded})
}

// Write implements [io.Writer].
func (f *Feed) Write(records []byte) (int, error) {
	chunk := slices.Clone(records)
	f.mu.Lock()
	if f.header == nil {
		f.header = chunk[:fileHeader]
		chunk = chunk[fileHeader:]
	}
	f.chunks = append(f.chunks, chunk)
	f.size += len(chunk)
	for f.size > maxCapture {
		f.size -= len(f.chunks[0])
		f.chunks[0] = nil
		f.chunks = f.chunks[1:]
	}
	f.mu.Unlock()
	return f.decoder.Write(records)
}

// Close ends the decoding.
func (f *Feed) Close() error { return f.decoder.Close() }

func (s *Server) getCapture(w http.ResponseWriter, _ *http.Request) {
	s.feed.mu.Lock()
	parts := append([][]byte{s.feed.header}, s.feed.chunks...)
	s.feed.mu.Unlock()
	w.Header().Set("Content-Type", "application/vnd.tcpdump.pcap")
	w.Header().Set("Content-Disposition", `attachment; filename="plmn.pcap"`)
	for _, part := range parts {
		_, _ = w.Write(part) // the client has gone
	}
}

func (s *Server) getMessages(w http.ResponseWriter, r *http.Request) {
	after, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("after"), "0"))
	if err != nil {
		refuse(w, http.StatusBadRequest, errors.New("after: need a message's number"))
		return
	}
	imsi, list := r.URL.Query().Get("imsi"), []json.RawMessage{}
	s.feed.mu.Lock()
	for _, m := range slices.Backward(s.feed.messages) {
		if m.number <= after || len(list) == maxListed {
			break
		}
		if strings.HasSuffix(m.imsi.String(), imsi) {
			list = append(list, m.json)
		}
	}
	s.feed.mu.Unlock()
	slices.Reverse(list)
	reply(w, http.StatusOK, list)
}
