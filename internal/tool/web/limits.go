package web

import (
	"net/http"
	"time"
)

const (
	// maxBody holds the largest item, even if each byte of it is escaped.
	maxBody = 1 << 20
	// maxRequests is how many may be served at once, and maxConnections how many connections may be open.
	maxRequests    = 1024
	maxConnections = 4 * maxRequests
	// clientPatience is how long a client may take to send a whole request, or to take one write of the answer.
	clientPatience = 10 * time.Second
)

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
