package web

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/stretchr/testify/require"
)

// open runs a server without a network, which has one place for requests.
func open(t *testing.T, feed *Feed) *Server {
	t.Helper()
	l, err := serve.Listen(t.Context(), "0")
	require.NoError(t, err)
	l.MaxRequests = 1
	l.Patience = 500 * time.Millisecond
	s := New(l, nil, feed)
	go func() { _ = s.Serve(t.Context()) }()
	return s
}

func send(t *testing.T, s *Server, request, headers string) net.Conn {
	t.Helper()
	c, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = c.Close() })
	_, err = fmt.Fprintf(c, "%s HTTP/1.1\r\nHost: localhost\r\n%s\r\n", request, headers)
	require.NoError(t, err)
	return c
}

func statusOfPage(t *testing.T, s *Server) int {
	t.Helper()
	c := send(t, s, "GET /", "")
	defer c.Close()
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	require.NoError(t, err)
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	require.NoError(t, err)
	return response.StatusCode
}

func TestAClientThatStallsGivesItsPlaceBack(t *testing.T) {
	for request, headers := range map[string]string{
		"POST /api/command":     "Content-Length: 100\r\n", // and no body
		"GET /api/capture.pcap": "",                        // and it reads nothing
	} {
		t.Run(request, func(t *testing.T) {
			feed := new(Feed)
			for range 64 {
				feed.chunks = append(feed.chunks, make([]byte, 1<<20))
			}
			s := open(t, feed)
			require.Eventually(t, func() bool { // again if the page has had the place at that moment
				send(t, s, request, headers)
				time.Sleep(20 * time.Millisecond)
				return statusOfPage(t, s) == http.StatusServiceUnavailable
			}, time.Minute, time.Millisecond)
			require.Eventually(t, func() bool { return statusOfPage(t, s) == http.StatusOK }, 20*time.Second, 10*time.Millisecond)
		})
	}
}
