package plmn

import (
	"context"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

// An Item is the outcome of a read by key.
type Item struct {
	Value []byte
	// ContentType is empty if the item has none.
	ContentType string
	Version     uint64
	Source      scheme.Source
}

// Set is [Network.Put] by key: UTF-8 text of up to 512 bytes, of which a number in decimal is the item with that ID.
// The value has up to [scheme.MaxSize] bytes. The content type may be empty, and must be for a number.
func (n *Network) Set(ctx context.Context, key string, value []byte, contentType string) error {
	k, err := record.ParseKey(key)
	if err != nil {
		return err
	}
	return n.put(ctx, record.Content{Key: k, Type: contentType, Data: value})
}

func (n *Network) put(ctx context.Context, c record.Content) error {
	return n.stage.Await(ctx, func(done func(stage.Outcome)) { n.stage.Put(c, done) }).Err
}

// Delete removes an item, and returns once no terminal can read it. If there was none, the error is [scheme.ErrNotFound].
func (n *Network) Delete(ctx context.Context, key string) error {
	k, err := record.ParseKey(key)
	if err != nil {
		return err
	}
	return n.stage.Await(ctx, func(done func(stage.Outcome)) { n.stage.Delete(k, done) }).Err
}

// Keys returns the keys that begin with a prefix: the numbers in order, and then the names.
func (n *Network) Keys(ctx context.Context, prefix string) ([]string, error) {
	entries, err := n.stage.List(ctx, prefix)
	var keys []string
	for _, e := range entries {
		keys = append(keys, e.Key.Text())
	}
	return keys, err
}

// Read is [Terminal.Get] by key. If there is no such item, the error is [scheme.ErrNotFound].
func (t *Terminal) Read(ctx context.Context, key string) (Item, error) {
	k, err := record.ParseKey(key)
	if err != nil {
		return Item{}, err
	}
	o := t.stage.Await(ctx, func(done func(stage.Outcome)) { t.own.Get(k, done) })
	return Item{[]byte(o.Value), o.ContentType, o.Version, o.Source}, o.Err
}
