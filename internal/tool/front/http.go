// Package front opens the cache to programs that know nothing of plmn: by the Redis protocol, and by HTTP.
package front

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/plmn/plmn/internal/tool/serve"
	"github.com/plmn/plmn/internal/wire/cacheproto"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/mt"
	"github.com/plmn/plmn/scheme"
)

// A Reader reads through a terminal's cache. Any goroutine may call it.
type Reader func(ctx context.Context, key string) mt.Reading

// cacheStatus has the header of RFC 9211 for each level, which lists the cache nearest to the origin first.
var cacheStatus = map[scheme.Source]string{
	scheme.FromTerminal: "mt; hit",
	scheme.FromServer:   "vs; hit, mt; fwd=miss",
	scheme.FromDatabase: "vs; fwd=miss; detail=db, mt; fwd=miss",
}

// policy keeps a stored page from talking to other servers, such as the control page, and from installing a cache of its own.
const policy = "connect-src 'self'; form-action 'self'; frame-src 'self'; object-src 'none'; worker-src blob:"

// indexPage is the item that stands for a folder.
const indexPage = "index.html"

// HTTP serves a terminal's items until ctx ends.
func HTTP(ctx context.Context, l *serve.Listener, read Reader) error {
	return l.HTTP(ctx, http.HandlerFunc(read.serveItem), refuse)
}

func refuse(w http.ResponseWriter, status int, err error) { http.Error(w, err.Error(), status) }

func (read Reader) serveItem(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		refuse(w, http.StatusMethodNotAllowed, errReadOnly)
		return
	}
	key := strings.TrimPrefix(r.URL.Path, "/")
	if key == "" || strings.HasSuffix(key, "/") {
		key += indexPage
	}
	if _, err := record.ParseKey(key); err != nil {
		refuse(w, http.StatusBadRequest, err)
		return
	}
	item := read(r.Context(), key)
	h := w.Header()
	switch {
	case errors.Is(item.Err, scheme.ErrNotFound):
		h.Set("Cache-Status", cacheStatus[scheme.FromDatabase])
		refuse(w, http.StatusNotFound, item.Err)
	case item.Err != nil:
		h.Set("Cache-Status", "mt; fwd=miss; detail=unsure")
		refuse(w, http.StatusGatewayTimeout, item.Err)
	default:
		h.Set("Cache-Status", cacheStatus[item.Source])
		h.Set("Cache-Control", "no-cache")
		h.Set("Content-Security-Policy", policy)
		h.Set("Content-Type", typeOf(key, item))
		h.Set("ETag", tagOf(item))
		http.ServeContent(unstored{w}, r, "", time.Time{}, bytes.NewReader(item.Value))
	}
}

// unstored gives an error the Cache-Control header again, which [http.ServeContent] removes.
type unstored struct{ http.ResponseWriter }

func (w unstored) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.Header().Set("Cache-Control", "no-store")
	}
	w.ResponseWriter.WriteHeader(status)
}

// tagOf has a fingerprint too, since a restored database gives a version again.
func tagOf(item mt.Reading) string {
	if item.Origin == 0 { // a rival scheme does not carry it
		item.Origin = cacheproto.Fingerprint(item.Value)
	}
	return fmt.Sprintf(`"%d-%08x"`, item.Version, item.Origin)
}

// typeOf goes by the key's extension for an item without a type. It never takes a value for HTML by its looks.
func typeOf(key string, item mt.Reading) string {
	if known := cmp.Or(item.ContentType, mime.TypeByExtension(path.Ext(key))); known != "" {
		return known
	}
	if utf8.Valid(item.Value) && !bytes.Contains(item.Value, []byte{0}) {
		return "text/plain; charset=utf-8"
	}
	return "application/octet-stream"
}
