// Package serve is what the page and the cache's fronts share: where they listen, and how they bound their clients.
package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/netutil"
)

const (
	// MaxRequests is how many requests a server works on at once.
	MaxRequests = 1024
	// MaxConnections is how many connections it has open.
	MaxConnections = 4 * MaxRequests
	// Patience is how long a client may take to send a whole request, or to take one write of the answer.
	Patience = 10 * time.Second
	// maxHeader is the size of a request's header.
	maxHeader = 64 << 10
)

// ErrAddress is wrapped by the error for an address that is not understood.
var ErrAddress = errors.New("need a host and a port, as in 127.0.0.1:8080")

// A Listener is a socket that a user has named.
type Listener struct {
	net.Listener
	// These default to the constants.
	Patience                    time.Duration
	MaxRequests, MaxConnections int

	host string // as the user gave it
}

// Listen takes an address, on loopback if it names no host.
func Listen(ctx context.Context, address string) (*Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return nil, fmt.Errorf("%q: %w", address, ErrAddress)
	}
	l := &Listener{host: cmp.Or(host, "127.0.0.1"), Patience: Patience, MaxRequests: MaxRequests, MaxConnections: MaxConnections}
	l.Listener, err = new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(l.host, port))
	return l, err
}

// URL returns the address for a browser.
func (l *Listener) URL() string { return "http://" + l.Addr().String() + "/" }

// isOwnHost keeps out a page whose own name has been made to resolve to our address. An IP address cannot be such a name.
func (l *Listener) isOwnHost(header string) bool {
	host, _, err := net.SplitHostPort(header)
	if err != nil {
		host = strings.Trim(header, "[]")
	}
	own := l.Addr().(*net.TCPAddr).IP
	a, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || strings.EqualFold(host, l.host) || err == nil && (a.IsLoopback() || !own.IsLoopback())
}

// A Refusal writes an error as an answer.
type Refusal func(w http.ResponseWriter, status int, err error)

// HTTP serves until ctx ends. It refuses a foreign Host, and a request that is one too many.
func (l *Listener) HTTP(ctx context.Context, handler http.Handler, refuse Refusal) error {
	busy := make(chan struct{}, l.MaxRequests)
	guard := func(w http.ResponseWriter, r *http.Request) {
		w = impatientWriter{w, l.Patience}
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if !l.isOwnHost(r.Host) {
			refuse(w, http.StatusForbidden, fmt.Errorf("the Host header %.64q does not name this server", r.Host))
			return
		}
		select {
		case busy <- struct{}{}:
			defer func() { <-busy }()
			handler.ServeHTTP(w, r)
		default:
			refuse(w, http.StatusServiceUnavailable, errors.New("too many requests are waiting"))
		}
	}
	server := &http.Server{
		Handler: http.HandlerFunc(guard), ReadTimeout: l.Patience, IdleTimeout: time.Minute, MaxHeaderBytes: maxHeader,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(netutil.LimitListener(l, l.MaxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// An impatientWriter gives each write a deadline. One for the whole answer would not do, since a put may wait for a lease.
type impatientWriter struct {
	http.ResponseWriter
	patience time.Duration
}

func (w impatientWriter) Write(b []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(w.patience)) // the write fails too
	return w.ResponseWriter.Write(b)
}

// Unwrap serves [http.ResponseController].
func (w impatientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
