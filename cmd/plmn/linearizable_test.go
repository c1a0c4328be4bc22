package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
)

// An access is a read or a write of one key. An empty value stands for none.
type access struct {
	key, value string
	writes     bool
}

var registers = porcupine.Model{
	Partition: func(all []porcupine.Operation) [][]porcupine.Operation {
		byKey := map[string][]porcupine.Operation{}
		for _, op := range all {
			key := op.Input.(access).key
			byKey[key] = append(byKey[key], op)
		}
		return slices.Collect(maps.Values(byKey))
	},
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		a := input.(access)
		return a.writes || a.value == state, a.value
	},
}

// A crowd is clients that use a few keys at once, and the history of that.
type crowd struct {
	sync.WaitGroup
	began   time.Time
	stopped atomic.Bool
	mu      sync.Mutex
	history []porcupine.Operation
}

// join adds a client, which stops by itself after two minutes.
func (c *crowd) join(pause time.Duration, do func(key string) (access, error)) {
	keys := []string{"news", "lines/4", "7"}
	c.Go(func() {
		for !c.stopped.Load() && time.Since(c.began) < 2*time.Minute {
			time.Sleep(rand.N(pause))
			op := porcupine.Operation{Call: int64(time.Since(c.began))}
			a, err := do(keys[rand.N(len(keys))])
			op.Input = a
			op.Return = int64(time.Since(c.began))
			if err != nil && !a.writes {
				continue
			}
			if err != nil {
				op.Return = math.MaxInt64
			}
			c.mu.Lock()
			c.history = append(c.history, op)
			c.mu.Unlock()
		}
	})
}

// await waits for so many more reads of a value, and as many writes.
func (c *crowd) await(t *testing.T, more int) {
	t.Helper()
	since := int64(time.Since(c.began))
	require.Eventually(t, func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		done := map[bool]int{}
		for _, op := range c.history {
			if a := op.Input.(access); op.Call > since && op.Return != math.MaxInt64 && a.value != "" {
				done[a.writes]++
			}
		}
		return done[false] >= more && done[true] >= more
	}, time.Minute, 50*time.Millisecond)
}

func TestHistoriesThroughTheFrontsAreLinearizable(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	db := goRedis(t, s.upWithRESP("hlr", "ggsn", "sgsn", "bss", "db"))
	server := s.up("vs", "--lease", "2s")
	first, second := s.proxy(1), s.proxy(2, "--cell", "3")
	phone := goRedis(t, first.RESP)

	c := &crowd{began: time.Now()}
	defer c.stopped.Store(true)
	var serial atomic.Int64
	for range 2 {
		c.join(60*time.Millisecond, func(key string) (access, error) {
			n := serial.Add(1)
			if n%3 == 0 {
				return access{key, "", true}, db.Del(ctx, key).Err()
			}
			return access{key, fmt.Sprint(n), true}, db.Set(ctx, key, n, 0).Err()
		})
		c.join(5*time.Millisecond, func(key string) (access, error) {
			value, err := phone.Get(ctx, key).Result()
			if errors.Is(err, redis.Nil) {
				err = nil
			}
			return access{key, value, false}, err
		})
		c.join(5*time.Millisecond, func(key string) (access, error) {
			value, err := getItemAt(ctx, second.HTTP+key)
			return access{key, value, false}, err
		})
	}
	c.await(t, 60)
	server.stop(os.Kill)
	s.up("vs", "--lease", "2s")
	for _, p := range []proxy{first, second} {
		require.Eventually(t, func() bool {
			_, err := getItemAt(ctx, p.HTTP+"news")
			return err == nil
		}, time.Minute, 100*time.Millisecond)
	}
	c.await(t, 60)
	c.stopped.Store(true)
	c.Wait()
	t.Log(len(c.history), "operations")
	require.Equal(t, porcupine.Ok, porcupine.CheckOperationsTimeout(registers, c.history, time.Minute))
}

func getItemAt(ctx context.Context, url string) (string, error) {
	r, _ := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	switch response.StatusCode {
	case http.StatusOK:
		return string(body), err
	case http.StatusNotFound:
		return "", nil
	}
	return "", errors.New(response.Status)
}
