package state

import (
	"encoding/binary"
	"hash/crc32"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/scheme"
)

func TestFormat1OfTheRestartCounter(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "ggsn.restarts"), []byte("plmn restart counter, format 1: 254\n"), 0o600))
	for _, want := range []uint8{255, 0, 1} {
		got, err := NextRestart(dir, "ggsn")
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}

func TestFormat1OfTheCacheAndADamagedItem(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "7.item"), []byte("plmn item 1\n\x07\x02\x00\x00\x00\x09rain\xf6\x24\xa8\x19"), 0o600))
	c, err := OpenCache(dir, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	c.Save(scheme.Item{ID: 8, Version: 1, Value: []byte("whole")})
	require.NoError(t, os.Truncate(c.path(8), 20))
	require.Equal(t, []scheme.Item{{ID: 7, Version: 2, Origin: 9, Value: []byte("rain")}}, c.Load())
}

func FuzzItem(f *testing.F) {
	f.Add([]byte("plmn item 1\n\x07\x02\x00\x00\x00\x09rain"))
	f.Fuzz(func(t *testing.T, body []byte) {
		if item, ok := decodeItem(binary.BigEndian.AppendUint32(body, crc32.ChecksumIEEE(body))); ok {
			again, _ := decodeItem(encodeItem(item))
			require.Equal(t, item, again)
		}
	})
}

func TestFormat1OfTheWitnessAndACopyOfIt(t *testing.T) {
	dir, log := t.TempDir(), slog.New(slog.DiscardHandler)
	w := NewWitness(dir, log)
	mark, _ := w.Recall()
	require.Zero(t, mark)

	require.NoError(t, os.WriteFile(w.path, []byte("plmn witness, format 1: horizon 13300 ms, token 5\n"), 0o600))
	_, horizon := w.Recall()
	require.Equal(t, 13300*time.Millisecond, horizon)

	renewed := w.Renew(time.Minute)
	mark, horizon = NewWitness(dir, log).Recall()
	require.Equal(t, renewed, mark)
	require.Equal(t, time.Minute, horizon)

	time.Sleep(50 * time.Millisecond) // a file system's clock is coarse
	backup := filepath.Join(t.TempDir(), "backup")
	require.NoError(t, os.CopyFS(backup, os.DirFS(dir)))
	mark, _ = NewWitness(backup, log).Recall()
	require.NotEqual(t, renewed, mark)
}

func FuzzWitness(f *testing.F) {
	f.Add([]byte("plmn witness, format 1: horizon 13300 ms, token 5\n"))
	w := NewWitness(f.TempDir(), slog.New(slog.DiscardHandler))
	f.Fuzz(func(t *testing.T, text []byte) {
		require.NoError(t, os.WriteFile(w.path, text, 0o600))
		mark, horizon := w.Recall()
		require.Positive(t, mark)
		require.True(t, horizon >= 0 && horizon <= time.Hour, horizon)
	})
}
