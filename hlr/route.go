package hlr

import (
	"net/url"
	"slices"
	"strings"

	"github.com/plmn/plmn/internal/wire/gsup"
)

const (
	// maxBehind is how many nodes behind one proxy are told when a subscriber is withdrawn.
	maxBehind = 256
	// via joins the two parts of a route's name.
	via = " via "
)

// A route leads to one SGSN or MSC: its own connection, or a proxy's and its name there.
type route struct {
	*client
	source string
}

func (c *client) routeOf(m *gsup.Message) route {
	source := string(m.Get(gsup.SourceName))
	if source != "" && len(c.behind) < maxBehind && !slices.Contains(c.behind, source) {
		c.behind = append(c.behind, source)
	}
	return route{c, source}
}

// Send sends a message, with the name by which a proxy passes it on.
func (r route) Send(m *gsup.Message) {
	if r.source != "" {
		m.List = append(m.List, gsup.DestinationName.Of([]byte(r.source)))
	}
	r.client.Send(m)
}

// name returns the route as a location, which is text whatever bytes the source name has.
func (r route) name() string {
	if r.source == "" {
		return r.Name
	}
	return url.PathEscape(r.source) + via + r.Name
}

// routeTo undoes [route.name]. It reports false if that node is not connected.
func (h *HLR) routeTo(location string) (route, bool) {
	escaped, proxy, isProxied := strings.Cut(location, via)
	source, _ := url.PathUnescape(escaped)
	for _, c := range slices.Backward(h.clients) { // one that has reconnected may be here twice
		switch {
		case location != "" && c.Name == location:
			return route{client: c}, true
		case isProxied && c.Name == proxy:
			return route{c, source}, true
		}
	}
	return route{}, false
}
