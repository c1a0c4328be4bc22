// Package web serves the live page, its JSON API and the metrics. docs/web.md describes them.
package web

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/scheme"
)

//go:embed page
var page embed.FS

// A Server is the page of one stage.
type Server struct {
	stage *stage.Stage
	feed  *Feed
	*serve.Listener
}

// maxBody holds the largest item, even if each byte of it is escaped.
const maxBody = 7 * scheme.MaxSize

// New returns the page of a stage.
func New(l *serve.Listener, st *stage.Stage, feed *Feed) *Server {
	return &Server{stage: st, feed: feed, Listener: l}
}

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
	routes.HandleFunc("GET /api/items/{key...}", s.onItem)
	routes.HandleFunc("PUT /api/items/{key...}", s.onItem)
	routes.HandleFunc("DELETE /api/items/{key...}", s.onItem)
	return s.HTTP(ctx, guard(routes), refuse)
}

func crossSite(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	origin := r.Header.Get("Origin")
	isLink := r.Method == http.MethodGet && r.URL.Path == "/" && r.Header.Get("Sec-Fetch-Dest") == "document"
	return !isLink && site != "" && site != "same-origin" && site != "none" || origin != "" && origin != "http://"+r.Host
}

func guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
		if crossSite(r) {
			refuse(w, http.StatusForbidden, errors.New("a request from another site is refused"))
			return
		}
		next.ServeHTTP(w, r)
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
