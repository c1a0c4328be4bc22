package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/plmn/plmn/internal/wire/varint"
	"github.com/plmn/plmn/scheme"
)

const itemMagic = "plmn item 1\n"

// A CacheFolder is a [scheme.Disk] with one file an item. A file that is damaged costs one fetch, never a wrong value.
type CacheFolder struct {
	dir, extension string
	log            *slog.Logger
}

// OpenCache makes the folder if it is not there.
func OpenCache(dir string, log *slog.Logger) (*CacheFolder, error) {
	return &CacheFolder{dir, ".item", log}, os.MkdirAll(dir, 0o700)
}

// NamesCache returns the part of a folder that has the named items. [OpenCache] makes the folder.
func NamesCache(dir string, log *slog.Logger) *CacheFolder { return &CacheFolder{dir, ".named", log} }

func (c *CacheFolder) path(id scheme.ID) string {
	return filepath.Join(c.dir, fmt.Sprint(id, c.extension))
}

// Load implements [scheme.Disk].
func (c *CacheFolder) Load() (items []scheme.Item) {
	files, err := os.ReadDir(c.dir)
	c.warn(err)
	saved := map[scheme.ID]time.Time{}
	for _, f := range files {
		info, err := f.Info()
		if err != nil || filepath.Ext(f.Name()) != c.extension || !info.Mode().IsRegular() || info.Size() > 2*scheme.MaxSize {
			continue
		}
		path := filepath.Join(c.dir, f.Name())
		content, _ := os.ReadFile(path)
		if item, ok := decodeItem(content); ok && c.path(item.ID) == path {
			items = append(items, item)
			saved[item.ID] = info.ModTime()
		} else {
			c.warn(fmt.Errorf("%s is damaged, or of a newer format", path))
		}
	}
	slices.SortStableFunc(items, func(a, b scheme.Item) int { return saved[a.ID].Compare(saved[b.ID]) })
	return items
}

// Save implements [scheme.Disk].
func (c *CacheFolder) Save(item scheme.Item) {
	c.warn(replace(c.path(item.ID), encodeItem(item), false))
}

// Remove implements [scheme.Disk].
func (c *CacheFolder) Remove(id scheme.ID) {
	if err := os.Remove(c.path(id)); !errors.Is(err, fs.ErrNotExist) {
		c.warn(err)
	}
}

func (c *CacheFolder) warn(err error) {
	if err != nil {
		c.log.Warn("the cache on disk is incomplete", "error", err)
	}
}

func encodeItem(item scheme.Item) []byte {
	b := varint.Append([]byte(itemMagic), uint64(item.ID), item.Version)
	b = append(varint.AppendFixed(b, item.Origin), item.Value...)
	return varint.AppendFixed(b, crc32.ChecksumIEEE(b))
}

func decodeItem(b []byte) (scheme.Item, bool) {
	end := len(b) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(b[:end]) != binary.BigEndian.Uint32(b[end:]) {
		return scheme.Item{}, false
	}
	r := varint.Reader{Data: b[:end]}
	magic := r.Bytes("magic", len(itemMagic))
	item := scheme.Item{ID: r.Uint32("ID"), Version: r.Uint64("version"), Origin: r.Fixed("origin"), Value: r.Rest()}
	return item, r.Err == nil && string(magic) == itemMagic
}
