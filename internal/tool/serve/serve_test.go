package serve

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAnAddressWithoutAHostIsOnLoopback(t *testing.T) {
	for _, address := range []string{"0", ":0"} {
		l, err := Listen(t.Context(), address)
		require.NoError(t, err)
		require.Contains(t, l.URL(), "//127.0.0.1:")
		for host, isOwn := range map[string]bool{
			"LocalHost:80": true, "127.0.0.1": true, "[::1]:80": true, "evil.example": false, "localhost.evil.example:80": false, "192.0.2.1": false, "": false,
		} {
			require.Equal(t, isOwn, l.isOwnHost(host), host)
		}
		require.NoError(t, l.Close())
	}
	_, err := Listen(t.Context(), "localhost")
	require.ErrorIs(t, err, ErrAddress)
}
