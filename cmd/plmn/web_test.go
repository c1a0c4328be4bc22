package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func (s site) web() string {
	s.t.Helper()
	return regexp.MustCompile(`http://\S+`).FindString(start(s.t, "up", "--config", s.config, "--state", s.state, "--web", ":0").line())
}

func request(t testing.TB, method, url, body string, headers ...string) (int, string) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	require.NoError(t, err)
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		r.Header.Set(name, value)
		if name == "Host" {
			r.Host = value
		}
	}
	response, err := http.DefaultClient.Do(r)
	require.NoError(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(text)
}

func TestTheAPIAndTheMetrics(t *testing.T) {
	s := newSite(t)
	url := s.web()
	require.Contains(t, url, "//127.0.0.1:")
	s.terminal(1, "--cell", "2")
	for _, step := range [][4]string{
		{"POST", "api/terminals", `{"name": "a"}`, `{"ok":true,"value":"a"}`},
		{"POST", "api/command", `{"command": "a attach"}`, `{"ok":true}`},
		{"PUT", "api/items/7", `{"value": " two\nlines "}`, `{"ok":true,"version":1}`},
		{"POST", "api/command", `{"command": "a get 7"}`, `{"ok":true,"value":" two\nlines ","source":"db","version":1}`},
		{"PUT", "api/items/lines/4%20a", `{"value": "late"}`, `{"ok":true,"version":1}`},
		{"GET", "api/items/lines/4%20a", "", `"value":"late"`},
		{"DELETE", "api/items/lines/4%20a", "", `{"ok":true}`},
		{"GET", "api/items/8", "", `{"ok":false,"error":"no such item"}`},
		{"POST", "api/command", `{"comand": ""}`, `unknown field \"comand\"`},
		{"POST", "api/terminals", `{"cell": 9}`, "no cell 9"},
		{"GET", "api/state", "", `{"name":"a","imsi":"001010000000002","state":"READY","coverage":true,"address":"10.45.0.3","cache":[{"id":7,"mark":true}]}`},
		{"GET", "api/state", "", `{"name":"","imsi":"001010000000001","state":"READY","coverage":true,"address":"10.45.0.2"`},
		{"GET", "api/state", "", `"counter":1,"holders":[{"imsi":"001010000000002","mark":true}]`},
		{"GET", "metrics", "", `plmn_procedures_total{node="sgsn1",outcome="accepted",procedure="attach"} 2`},
		{"GET", "metrics", "", `plmn_cache_reads_total{source="db"} 1`},
		{"GET", "metrics", "", `plmn_cache_messages_total{kind="Answer",node="vs"} 1`},
		{"GET", "metrics", "", `plmn_packets_total{direction="received",node="ggsn"}`},
	} {
		_, answer := request(t, step[0], url+step[1], step[2])
		require.Contains(t, answer, step[3])
	}
	for _, header := range []string{"Host: evil.example", "Origin: http://evil.example", "Origin: null", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
		for _, route := range [][2]string{{"POST", "api/command"}, {"GET", "api/capture.pcap"}} {
			status, _ := request(t, route[0], url+route[1], `{"command": "a detach"}`, header)
			require.Equal(t, http.StatusForbidden, status, header)
		}
	}
	require.Eventually(t, func() bool {
		_, capture := request(t, "GET", url+"api/capture.pcap", "")
		_, ladder, _ := call(t, capture, "trace", "-")
		return strings.Contains(ladder, "cache Answer")
	}, time.Minute, flushInterval)
	_, messages := request(t, "GET", url+"api/messages?imsi=0002", "")
	require.Contains(t, messages, `{"name":"Auth Tuple","value":"98 bytes"}`, "which holds the keys")
	require.NotContains(t, messages, "001010000000001")
}

// A browser is Chromium with one page.
type browser struct {
	*testing.T
	ctx context.Context //nolint:containedctx // it is the page
}

func browse(t *testing.T, url string) browser {
	t.Helper()
	testkit.Need(t, "chromium")
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1400, 1080),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := browser{t, ctx}
	b.run(chromedp.Navigate(url))
	return b
}

// openPage starts a network, and shows its page.
func openPage(t *testing.T) browser {
	t.Helper()
	b := browse(t, newSite(t).web())
	b.see("#cell4", "Cell 4")
	return b
}

func (b browser) run(action chromedp.Action[chromedp.Void]) {
	b.Helper()
	require.NoError(b, chromedp.Do(b.ctx, action))
}

// see waits until some element has a text.
func (b browser) see(selector, text string) {
	b.Helper()
	_, err := chromedp.Run(b.ctx, chromedp.PollFunction[bool](`(s, text) => [...document.querySelectorAll(s)].some(e => e.textContent.includes(text))`,
		chromedp.WithPollingArgs(selector, text), chromedp.WithPollingInterval(50*time.Millisecond)))
	require.NoError(b, err, "%s does not show %q", selector, text)
}

func (b browser) click(selector, result string) {
	b.Helper()
	b.run(chromedp.Click(chromedp.CSS(selector)))
	b.see("#result", result)
}

// shoot saves a picture in the folder that PLMN_SCREENSHOTS names, if any.
func (b browser) shoot(name string) {
	b.Helper()
	if dir := os.Getenv("PLMN_SCREENSHOTS"); dir != "" {
		time.Sleep(time.Second)
		picture, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		require.NoError(b, err)
		require.NoError(b, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o600))
	}
}

func TestThePageInChromium(t *testing.T) {
	const markup = `<img src=x onerror="document.body.remove()">`
	b := openPage(t)
	b.click("#add", "Add a terminal: mt1")
	b.click("[data-verb=attach]", "mt1 attach: done")
	b.see("#cell1 .READY", "10.45.0.2")
	b.click("#write", "version 1")
	b.click("#read", "“rain”, from the database")
	b.click("#read", "“rain”, from its own cache")
	b.see("#holders", "001010000000001 (mt1) true")

	b.run(chromedp.SetValue(chromedp.CSS("#value"), markup))
	b.click("#write", "version 2")
	b.see("#cell1 .stale", "7")
	b.see("#ladder", "Invalided")
	b.see("#items", markup)

	b.run(chromedp.SetValue(chromedp.CSS("#cell"), "3"))
	b.click("#move", "mt1 move 3: done")
	b.see("#cell3 .READY", "10.45.0.2")
	b.click("#read", markup+"”, from the validation server")
	b.see("#ratio-mt", "33%")
	b.click("[data-verb=lose]", "mt1 lose: done")
	b.see("#cell3", "no coverage")
	b.run(chromedp.Click(`//button[contains(., "SGSN Context Response")]`))
	b.see("#fields", "PDP Context")
	b.see("#roles", "SGSN 1SGSN 2")
	b.see(".message:has(.arrow.Gn.back)", "SGSN Context Request")
	b.see(".message:has(.arrow.Gn:not(.back))", "SGSN Context Response")
	b.shoot("steered")

	b.click("[data-verb=regain]", "mt1 regain: done")
	b.run(chromedp.SetValue(chromedp.CSS("#item"), "the <b>news"))
	b.click("#write", "version 1")
	b.click("#read", "from the database")
	b.see("#items", "the <b>news")
	b.see("#cell3", "the <b>news")
	b.shoot("named")
	b.click("#delete", "done")
	b.click("#read", "no such item")
}

func TestTheTour(t *testing.T) {
	b := openPage(t)
	for i, result := range []string{"mt2 attach: done", "from the database", "from the validation server", "from its own cache", "version 2", "mt2 attach: done", "“sun”"} {
		b.click("#tour-next", result)
		b.see("#tour-step", fmt.Sprint(i+2, " of 8"))
		if i == 4 {
			b.see("#holders .stale", "(mt2) false")
			b.shoot("tour")
		}
	}
}

// BenchmarkPage times the page's poll with 100 terminals and with 10,000, all attached and holding one item.
func BenchmarkPage(b *testing.B) {
	for _, count := range []int{100, 10_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			url := siteWith(b, addresses()+", subscribers: {imsi: 001010000000001, count: 10000}").web()
			request(b, "PUT", url+"api/items/7", `{"value": "rain"}`)
			for group := range count / 100 {
				request(b, "POST", url+"api/terminals", fmt.Sprintf(`{"name": "g%d-", "count": 100}`, group))
				for _, verb := range []string{"attach", "get 7"} {
					_, answer := request(b, "POST", url+"api/command", fmt.Sprintf(`{"command": "g%d- %s"}`, group, verb))
					require.Contains(b, answer, `"ok":true`)
				}
			}
			for b.Loop() {
				request(b, "GET", url+"api/state", "")
			}
		})
	}
}
