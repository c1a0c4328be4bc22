package trace

import (
	"fmt"
	"html"
	"io"
	"strings"
)

var linkColours = map[Link]string{Um: "#b45309", Gb: "#0f766e", Gr: "#7e22ce", Gn: "#1d4ed8", Database: "#57534e"}

// WriteSVG draws the ladder as a picture.
func (l *Ladder) WriteSVG(w io.Writer) error {
	const margin, spacing, top, rowHeight, letter = 130, 110, 70, 24, 6
	x := func(column int) int { return margin + column*spacing }
	width := x(len(l.columns))
	height := top + rowHeight*len(l.messages)
	var rails, arrows strings.Builder
	for i, c := range l.columns {
		fmt.Fprintf(&rails, `<path d="M%[1]d 44V%[2]d" stroke="#d6d3d1"/><g text-anchor="middle"><text x="%[1]d" y="22" font-size="14" font-weight="bold">%[3]s</text>`+
			`<text x="%[1]d" y="37" fill="#78716c">%[4]s</text></g>`+"\n", x(i), height, c.name, c.address)
	}
	for i := range l.messages {
		m, y := &l.messages[i], top+i*rowHeight
		from, to := l.ends(m)
		head, label := -7, l.label(m)
		if from > to {
			head = 7
		}
		left := x(min(from, to)) + 10
		width = max(width, left+letter*len(label))
		fmt.Fprintf(&arrows, `<text x="8" y="%[1]d" fill="#78716c">%[2]d</text><text x="100" y="%[1]d" fill="#78716c" text-anchor="end">%.3[3]f s</text>`,
			y+3, m.Frame, m.Time.Seconds())
		fmt.Fprintf(&arrows, `<path d="M%d %dH%dl%d -3v6l%d -3" fill="%[6]s" stroke="%[6]s"/>`, x(from), y, x(to), head, -head, linkColours[m.Link])
		fmt.Fprintf(&arrows, `<text x="%d" y="%d" stroke="#fff" stroke-width="3" paint-order="stroke">%s</text>`+"\n", left, y-5, html.EscapeString(label))
	}
	_, err := fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %[1]d %[2]d" width="%[1]d" height="%[2]d" font-family="Arial,Helvetica,sans-serif" font-size="11">`+
		"\n"+`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n%[3]s%[4]s</svg>\n", width, height, &rails, &arrows)
	return err
}
