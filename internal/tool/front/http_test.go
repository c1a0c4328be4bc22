package front

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHTTP(t *testing.T) {
	address := open(t, HTTP)
	for _, c := range []struct {
		request, header string
		want            []string
	}{
		{"GET /mt", "", []string{"200 OK", "Cache-Status: mt; hit\n", "Cache-Control: no-cache\n", `Etag: "2-00000abc"`, "\n\nrain"}},
		{"GET /vs", "", []string{"Cache-Status: vs; hit, mt; fwd=miss\n"}},
		{"GET /db", "", []string{"Cache-Status: vs; fwd=miss; detail=db, mt; fwd=miss\n"}},
		{"HEAD /mt", "", []string{"200 OK", "Content-Length: 4\n"}},
		{"GET /mt", `If-None-Match: "2-00000abc"`, []string{"304 Not Modified", "Cache-Control: no-cache\n", "Cache-Status: mt; hit\n"}},
		{"GET /mt", `If-None-Match: "2-00000abd"`, []string{"200 OK"}},
		{"GET /absent", "", []string{"404 Not Found", "Cache-Control: no-store\n"}},
		{"GET /unsure", `If-None-Match: "2-00000abc"`, []string{"504 Gateway Timeout", "Cache-Control: no-store\n"}},
		{"GET /", "", []string{"Content-Type: text/html", "<html>index.html", "connect-src 'self'"}},
		{"GET /docs/?a=1", "", []string{"<html>docs/index.html"}},
		{"GET /mt", "Range: bytes=9-", []string{"416 ", "Cache-Control: no-store\n"}},
		{"GET /looks", "", []string{"Content-Type: text/plain", "nosniff"}},
		{"GET /typed.html", "", []string{"Content-Type: text/csv"}},
		{"GET /%ff", "", []string{"400 Bad Request", "need UTF-8"}},
		{"PUT /mt", "", []string{"405 Method Not Allowed", "a terminal only reads"}},
		{"GET http://evil.example/mt", "", []string{"403 Forbidden"}},
	} {
		answer := exchange(t, address, c.request+" HTTP/1.1\nHost: localhost\nConnection: close\n"+c.header+"\n\n")
		for _, part := range c.want {
			assert.Contains(t, answer, part, c.request)
		}
	}
}
