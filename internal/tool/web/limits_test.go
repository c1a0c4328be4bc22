package web

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// serve runs a server without a network, which has one place for requests.
func serve(t *testing.T, feed *Feed) *Server {
	t.Helper()
	s, err := Listen(t.Context(), "0", nil, feed)
	require.NoError(t, err)
	s.busy = make(chan struct{}, 1)
	s.patience = 500 * time.Millisecond
	go func() { _ = s.Serve(t.Context()) }()
	return s
}

func send(t *testing.T, s *Server, request, headers string) net.Conn {
	t.Helper()
	c, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.listener.Addr().String())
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
			s := serve(t, feed)
			send(t, s, request, headers)
			require.Eventually(t, func() bool { return len(s.busy) == 1 }, time.Minute, time.Millisecond)
			require.Eventually(t, func() bool { return len(s.busy) == 0 }, 20*time.Second, time.Millisecond)
			require.Equal(t, http.StatusOK, statusOfPage(t, s))
		})
	}
}
