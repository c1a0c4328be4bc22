package web

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/plmn/plmn/internal/trace"
)

const (
	// The newest packets are kept for the download, and the newest messages for the ladder.
	maxCapture, maxMessages = 64 << 20, 20_000
	maxListed               = 300
	fileHeader              = 24
)

// A Feed keeps the recent traffic. A capture is written to it, in whole records.
type Feed struct {
	decoder *io.PipeWriter

	mu       sync.Mutex
	header   []byte
	chunks   [][]byte
	size     int
	messages []message // the last has the number count
	count    int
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
	f, d := &Feed{decoder: w}, &trace.Decoder{Keep: true, Prompt: true, Warn: func(int, error) {}}
	d.Emit = func(m *trace.Message) {
		if m.IsUpkeep() {
			return
		}
		src, dst := m.Src.Addr(), m.Dst.Addr()
		f.mu.Lock()
		defer f.mu.Unlock()
		f.count++
		f.messages = append(f.messages[max(0, len(f.messages)+1-maxMessages):], message{
			f.count, m.Time.Seconds(), src, dst, d.Role(src).String(), d.Role(dst).String(),
			m.Link, m.Protocol, m.Name, m.Detail, m.IMSI.String(), append([]trace.Field{}, m.Fields...),
		})
	}
	go func() { r.CloseWithError(d.Read(context.Background(), r)) }()
	return f
}

// Write implements [io.Writer].
func (f *Feed) Write(records []byte) (int, error) {
	chunk := slices.Clone(records)
	f.mu.Lock()
	if f.header == nil {
		f.header, chunk = chunk[:fileHeader], chunk[fileHeader:]
	}
	for f.chunks, f.size = append(f.chunks, chunk), f.size+len(chunk); f.size > maxCapture; f.chunks = f.chunks[1:] {
		f.size -= len(f.chunks[0])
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
	imsi, list := r.URL.Query().Get("imsi"), []message{}
	s.feed.mu.Lock()
	for _, m := range slices.Backward(s.feed.messages) {
		if m.Number <= after || len(list) == maxListed {
			break
		}
		if strings.HasSuffix(m.IMSI, imsi) {
			list = append(list, m)
		}
	}
	s.feed.mu.Unlock()
	slices.Reverse(list)
	reply(w, http.StatusOK, list)
}
