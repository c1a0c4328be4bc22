package main

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"maps"
	"mime"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/urfave/cli/v2"
	"golang.org/x/sync/errgroup"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

// maxImport is how many files a folder may have, and importsAtOnce how many writes wait at a time.
const maxImport, importsAtOnce = 1 << 20, 32

// A folder is the files of an import, under their keys.
type folder struct {
	fs.FS
	paths   map[record.Key]string
	skipped int
}

// readFolder checks all the files, so that a fault in any is found before one is written.
func readFolder(path, prefix string) (*folder, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return nil, cmp.Or(err, fmt.Errorf("%s is no folder: write one file with `plmn db put KEY --stdin`", path))
	}
	f := &folder{FS: os.DirFS(path), paths: map[record.Key]string{}}
	return f, fs.WalkDir(f, ".", func(name string, d fs.DirEntry, err error) error {
		isHidden := name != "." && strings.HasPrefix(filepath.Base(name), ".")
		switch {
		case err != nil:
			return err
		case isHidden && d.IsDir():
			f.skipped++
			return fs.SkipDir
		case d.IsDir():
		case isHidden || !d.Type().IsRegular():
			f.skipped++
		default:
			if err := f.add(name, prefix, d); err != nil {
				return fmt.Errorf("%s: %w", printable(filepath.Join(path, name)), err)
			}
		}
		return nil
	})
}

func (f *folder) add(name, prefix string, d fs.DirEntry) error {
	key, err := record.ParseKey(prefix + name)
	if err != nil {
		return err
	}
	info, err := d.Info()
	switch {
	case err != nil:
		return err
	case info.Size() > scheme.MaxSize:
		return fmt.Errorf("it has %d bytes: the limit is %d", info.Size(), scheme.MaxSize)
	case f.paths[key] != "":
		return fmt.Errorf("it has the same key as %s", printable(f.paths[key]))
	case len(f.paths) == maxImport:
		return fmt.Errorf("the folder has more than %d files", maxImport)
	}
	file, err := f.Open(name)
	if err != nil {
		return err
	}
	f.paths[key] = name
	return file.Close()
}

func (f *folder) content(key record.Key) (c record.Content, err error) {
	c.Key = key
	c.Data, err = fs.ReadFile(f, f.paths[key])
	if key.IsNamed() {
		c.Type = cmp.Or(mime.TypeByExtension(filepath.Ext(key.Name)), http.DetectContentType(c.Data))
	}
	return c, err
}

func importItems(c *cli.Context) error {
	if err := wantArgs(c, 1, 1); err != nil {
		return err
	}
	f, err := readFolder(c.Args().First(), c.String("prefix"))
	if err != nil {
		return usage(err)
	}
	return onStage(c, func(s *session, st *stage.Stage) error {
		written, err := f.write(c.Context, st)
		switch {
		case err != nil:
			return fmt.Errorf("%w; %d of %d files were written", err, written, len(f.paths))
		case c.Bool("json"):
			return printJSON(s.out, map[string]int{"imported": written, "skipped": f.skipped})
		}
		_, err = fmt.Fprintf(s.out, "imported %d files, and left out %d that are hidden or not plain files\n", written, f.skipped)
		return err
	})
}

func (f *folder) write(ctx context.Context, st *stage.Stage) (int, error) {
	var written atomic.Int64
	writes, failed := errgroup.WithContext(ctx)
	writes.SetLimit(importsAtOnce)
	for _, key := range slices.SortedFunc(maps.Keys(f.paths), record.Key.Compare) {
		if failed.Err() != nil {
			break
		}
		writes.Go(func() error {
			content, err := f.content(key)
			if err == nil {
				err = st.Await(ctx, func(done func(stage.Outcome)) { st.Put(content, done) }).Err
			}
			if err != nil {
				return fmt.Errorf("item %v: %w", key, err)
			}
			written.Add(1)
			return nil
		})
	}
	err := cmp.Or(writes.Wait(), ctx.Err())
	return int(written.Load()), err
}
