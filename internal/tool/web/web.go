// Package web serves the live page, its JSON API and the metrics. docs/web.md describes them.
package web

import (
	"cmp"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"github.com/plmn/plmn/internal/lab/stage"
)

//go:embed page
var page embed.FS

// A Server is the page of one stage.
type Server struct {
	stage    *stage.Stage
	feed     *Feed
	listener net.Listener
	host     string // as the user gave it
	busy     chan struct{}
	patience time.Duration
}

// ErrAddress is wrapped by the error for an address that is not understood.
var ErrAddress = errors.New("need a host and a port, as in 127.0.0.1:8080")

// Listen takes an address, on loopback if it names no host.
func Listen(ctx context.Context, address string, st *stage.Stage, feed *Feed) (*Server, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return nil, fmt.Errorf("%q: %w", address, ErrAddress)
	}
	s := &Server{stage: st, feed: feed, host: cmp.Or(host, "127.0.0.1"), busy: make(chan struct{}, maxRequests), patience: clientPatience}
	s.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(s.host, port))
	return s, err
}

// URL returns where the page is.
func (s *Server) URL() string { return "http://" + s.listener.Addr().String() + "/" }

// Serve serves until ctx ends.
func (s *Server) Serve(ctx context.Context) error {
	files, _ := fs.Sub(page, "page")
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(files))
	routes.Handle("GET /metrics", s.metrics())
	routes.HandleFunc("GET /api/state", s.getState)
	routes.HandleFunc("GET /api/messages", s.getMessages)
	routes.HandleFunc("GET /api/capture.pcap", s.getCapture)
	routes.HandleFunc("POST /api/terminals", s.postTerminals)
	routes.HandleFunc("POST /api/command", s.postCommand)
	routes.HandleFunc("GET /api/items/{id}", s.onItem)
	routes.HandleFunc("PUT /api/items/{id}", s.onItem)
	server := &http.Server{
		Handler: s.guard(routes), ReadTimeout: s.patience, IdleTimeout: time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(netutil.LimitListener(s.listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// ownHost keeps out a page whose own name has been made to resolve to our address. An IP address cannot be such a name.
func (s *Server) ownHost(header string) bool {
	host, _, err := net.SplitHostPort(header)
	if err != nil {
		host = strings.Trim(header, "[]")
	}
	own := s.listener.Addr().(*net.TCPAddr).IP
	a, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || strings.EqualFold(host, s.host) || err == nil && (a.IsLoopback() || !own.IsLoopback())
}

func crossSite(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	origin := r.Header.Get("Origin")
	isLink := r.Method == http.MethodGet && r.URL.Path == "/" && r.Header.Get("Sec-Fetch-Dest") == "document"
	return !isLink && site != "" && site != "same-origin" && site != "none" || origin != "" && origin != "http://"+r.Host
}

func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w = impatientWriter{w, s.patience}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case !s.ownHost(r.Host):
			refuse(w, http.StatusForbidden, fmt.Errorf("the Host header %.64q does not name this server", r.Host))
			return
		case crossSite(r):
			refuse(w, http.StatusForbidden, errors.New("a request from another site is refused"))
			return
		}
		select {
		case s.busy <- struct{}{}:
			defer func() { <-s.busy }()
			next.ServeHTTP(w, r)
		default:
			refuse(w, http.StatusServiceUnavailable, errors.New("too many requests are waiting"))
		}
	})
}

func reply[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

func refuse(w http.ResponseWriter, status int, err error) {
	reply(w, status, stage.Outcome{Err: err}.Answer(""))
}

// readBody refuses a request whose body is not the JSON that is wanted.
func readBody[T any](w http.ResponseWriter, r *http.Request, into *T) bool {
	d := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBody))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if err != nil {
		refuse(w, http.StatusBadRequest, fmt.Errorf("the body: %w", err))
	}
	return err == nil
}

// look runs f as the conductor, unless the network has been closed.
func (s *Server) look(ctx context.Context, f func()) {
	s.stage.Await(ctx, func(done func(stage.Outcome)) {
		f()
		done(stage.Outcome{})
	})
}
