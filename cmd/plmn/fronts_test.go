package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
	"github.com/plmn/plmn/scheme"
)

// upWithRESP starts some nodes, and returns the address of the database node's front.
func (s site) upWithRESP(args ...string) string {
	s.t.Helper()
	p := start(s.t, append([]string{"up", "--config", s.config, "--state", s.state, "--resp", "0"}, args...)...)
	return regexp.MustCompile(`resp ([\d.:]+)`).FindStringSubmatch(p.line())[1]
}

// A proxy is a terminal with both its fronts.
type proxy struct {
	*process
	RESP, HTTP string
}

func (s site) proxy(n int, args ...string) proxy {
	s.t.Helper()
	common := []string{"mt", "--config", s.config, "--json", "--imsi", fmt.Sprintf("00101%010d", n), "--resp", "0", "--http", "0"}
	p := proxy{process: start(s.t, append(common, args...)...)}
	var first struct{ RESP, HTTP, Error string }
	require.NoError(s.t, json.Unmarshal([]byte(p.line()), &first))
	require.Empty(s.t, first.Error)
	p.RESP = first.RESP
	p.HTTP = first.HTTP
	return p
}

func hostAndPort(address string) []string {
	host, port, _ := net.SplitHostPort(address)
	return []string{"-h", host, "-p", port}
}

func TestTheFrontsWithRedisCLI(t *testing.T) {
	testkit.Need(t, "redis-cli")
	s := newSite(t)
	db := s.upWithRESP()
	phone := s.proxy(1)
	require.NoError(t, phone.input.Close(), "it runs until a signal")
	for _, step := range []struct{ at, command, want string }{
		{phone.RESP, "GET news", "(nil)"},
		{db, "SET news strike", "OK"},
		{db, "SET 7 rain", "OK"},
		{phone.RESP, "-3 MGET news 007 absent", "1) \"strike\"\n2) \"rain\"\n3) (nil)"},
		{phone.RESP, "SET news none", "(error) READONLY a terminal only reads"},
		{db, "SET news none EX 5", "(error) ERR SET takes no option"},
		{db, "--scan --pattern n*", `"news"`},
		{db, "EXISTS news absent", "(integer) 1"},
		{db, "DEL news absent", "(integer) 1"},
		{phone.RESP, "EXISTS news 7", "(integer) 1"},
	} {
		args := append(hostAndPort(step.at), strings.Fields("--no-raw "+step.command)...)
		require.Contains(t, testkit.Output(t, "redis-cli", args...), step.want, step.command)
	}
	require.Zero(t, phone.stop(os.Interrupt))
}

// goRedis returns a client that repeats nothing, since a write that is made twice would not be one operation.
func goRedis(t *testing.T, address string) *redis.Client {
	t.Helper()
	c := redis.NewClient(&redis.Options{Addr: address, ClientName: "test", MaxRetries: -1, ReadTimeout: time.Minute})
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func TestTheFrontsWithGoRedis(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	db := goRedis(t, s.upWithRESP())
	phone := goRedis(t, s.proxy(1).RESP)

	largest := make([]byte, scheme.MaxSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(largest)
	name := strings.Repeat("é", 256)
	require.NoError(t, db.Set(ctx, name, largest, 0).Err())
	got, err := phone.Get(ctx, name).Bytes()
	require.NoError(t, err)
	require.True(t, bytes.Equal(largest, got))
	require.ErrorContains(t, db.Set(ctx, name, append(largest, 0), 0).Err(), "the limit is 1048576")
	require.ErrorIs(t, phone.Get(ctx, "absent").Err(), redis.Nil)

	var want, scanned []string
	batch := db.Pipeline()
	for i := range 25 {
		want = append(want, fmt.Sprint(i), fmt.Sprint("stop/", i))
		batch.Set(ctx, want[2*i], "", 0)
		batch.Set(ctx, want[2*i+1], "", 0)
	}
	_, err = batch.Exec(ctx)
	require.NoError(t, err)
	scanned = slices.AppendSeq(scanned, db.Scan(ctx, 0, "*[0-9]", 7).Iterator().Vals(ctx))
	require.ElementsMatch(t, want, scanned)
	empty, err := phone.Get(ctx, "stop/1").Result()
	require.NoError(t, err, "an empty value is not an absent one")
	require.Empty(t, empty)
}

func TestTheHTTPFrontWithCurl(t *testing.T) {
	testkit.Need(t, "curl")
	s := newSite(t)
	s.up("--lease", "2s")
	s.db("put", "lines/4", "a,b", "--type", "text/csv")
	first, second := s.proxy(1), s.proxy(2)
	curl := func(p proxy, args ...string) string {
		return testkit.Output(t, "curl", append(args, "-sSi", "--noproxy", "*", p.HTTP+"lines/4")...)
	}
	answer := curl(first)
	require.Regexp(t, `(?s)200 OK.*detail=db.*Content-Type: text/csv.*a,b$`, answer)
	require.Contains(t, curl(second, "--head"), "Cache-Status: vs; hit")
	condition := "If-None-Match: " + regexp.MustCompile(`Etag: (".*")`).FindStringSubmatch(answer)[1]
	require.Regexp(t, `(?s)304 Not Modified.*Cache-Status: mt; hit`, curl(first, "-H", condition))
	require.Contains(t, curl(first, "-H", "Host: evil.example"), "403 Forbidden")

	second.do("lose")
	s.db("put", "lines/4", "c,d")
	require.Regexp(t, `(?s)200 OK.*c,d$`, curl(first, "-H", condition))
	require.Contains(t, curl(second, "-H", condition), "504 Gateway Timeout")
	s.db("delete", "lines/4")
	require.Contains(t, curl(first), "404 Not Found")
}

func TestChromiumReadsAnImportedSite(t *testing.T) {
	s := newSite(t)
	control := s.web()
	s.db("import", folderOf(t, map[string]string{
		"index.html":       `<p id=news></p><script src="js/news.js"></script>`,
		"js/news.js":       `fetch("news").then(r => r.text()).then(text => news.textContent = text)`,
		"about/index.html": `<p id=about>a tram company</p>`,
		"news":             "all is well",
		"steer.html": `<p id=tried></p><iframe name=out></iframe>
			<form method=post target=out enctype=text/plain action="` + control + `api/terminals"><input name='{"name": "a' value='"}'></form>
			<script>
			document.forms[0].submit()
			Promise.allSettled([
				fetch("` + control + `api/terminals", {method: "POST", mode: "no-cors", body: "{}"}),
				fetch("` + control + `api/state"),
			]).then(all => tried.textContent = all.map(each => each.status))
			</script>`,
	}))
	site := s.proxy(1).HTTP
	b := browse(t, site)
	b.see("#news", "all is well")
	s.put("news", "strike")
	b.run(chromedp.Navigate(site + "about/"))
	b.see("#about", "a tram company")
	b.run(chromedp.Navigate(site))
	b.see("#news", "strike")

	b.run(chromedp.Navigate(site + "steer.html"))
	b.see("#tried", "rejected,rejected")
	_, state := request(t, http.MethodGet, control+"api/state", "")
	require.Equal(t, 1, strings.Count(state, `"coverage"`), "the page has added no terminal")
}

// BenchmarkCachedGET has redis-benchmark read one key of 64 bytes, with 50 clients, from redis-server and from a terminal.
func BenchmarkCachedGET(b *testing.B) {
	testkit.Need(b, "redis-server", "redis-benchmark", "redis-cli")
	if !testkit.IsolatedBenchmark(b) {
		return
	}
	measure := func(b *testing.B, write, read string) (rate float64) {
		b.Helper()
		testkit.Output(b, "redis-cli", append(hostAndPort(write), "SET", "news", strings.Repeat("x", 64))...)
		table := testkit.Output(b, "redis-benchmark", append(hostAndPort(read), "--csv", "-n", "500000", "GET", "news")...)
		_, row, _ := strings.Cut(table, `"GET news","`)
		_, err := fmt.Sscanf(row, `%f"`, &rate)
		require.NoError(b, err, table)
		return rate
	}
	compared(b, "GET/s", func(b *testing.B) float64 {
		const address = "127.0.0.1:6379"
		testkit.Background(b, "redis-server", "--bind", "127.0.0.1", "--save", "")
		testkit.AwaitListener(b, address)
		return measure(b, address, address)
	}, func(b *testing.B) float64 {
		s := siteWith(b, addresses())
		return measure(b, s.upWithRESP(), s.proxy(1).RESP)
	})
}
