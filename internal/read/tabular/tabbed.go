package tabular

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// tabbed splits tab-separated text. Spreadsheets put some of its cells in quotes, as
// in CSV, while databases leave quotation marks as they are: 2" pipe, or "Big" loss.
// So a cell counts as quoted only if its quotes are in order, which a csv.Reader
// cannot be told to do.
type tabbed struct {
	text    *bufio.Reader
	columns int
	ahead   []string // lines that were read in search of a closing quote
	err     error    // that follows them

	lines, first int // those taken, and the first of the last row
	offset       int64
	cells        []string
}

// maxCellLines is how far a closing quote is sought.
const maxCellLines = 200

func newTabbed(r io.Reader, columns int) *tabbed {
	return &tabbed{text: bufio.NewReader(r), columns: columns}
}

func (t *tabbed) FieldPos(int) (line, column int) { return t.first, 1 }

func (t *tabbed) InputOffset() int64 { return t.offset }

// peek returns a line that has not been taken, with its end, or "" if there is none.
func (t *tabbed) peek(i int) string {
	for len(t.ahead) <= i && t.err == nil {
		var line string
		line, t.err = t.text.ReadString('\n')
		t.ahead = append(t.ahead, line)
	}
	if i < len(t.ahead) {
		return t.ahead[i]
	}
	return ""
}

func (t *tabbed) take() string {
	line := t.peek(0)
	if len(t.ahead) > 0 {
		t.ahead = t.ahead[1:]
	}
	t.lines++
	t.offset += int64(len(line))
	return line
}

func (t *tabbed) Read() ([]string, error) {
	rest := t.take()
	for rest == "\n" {
		rest = t.take()
	}
	if rest == "" || t.err != nil && !errors.Is(t.err, io.EOF) {
		return nil, t.err
	}
	t.first = t.lines
	t.cells = t.cells[:0]
	for more := true; more; {
		cell, after, isQuoted := t.quoted(rest)
		if isQuoted {
			rest, more = strings.CutPrefix(after, "\t")
		} else {
			cell, rest, more = strings.Cut(rest, "\t")
		}
		t.cells = append(t.cells, cell)
	}
	return t.cells, nil
}

// quoted reads a quoted cell from the start of some text, and takes any further lines that it fills.
func (t *tabbed) quoted(text string) (cell, after string, ok bool) {
	text, opens := strings.CutPrefix(text, `"`)
	var content strings.Builder
	for further := 0; opens && text != "" && further <= maxCellLines; {
		part, after, hasQuote := strings.Cut(text, `"`)
		content.WriteString(part)
		switch {
		case !hasQuote:
			text = t.peek(further)
			further++
		case strings.HasPrefix(after, `"`): // doubled
			content.WriteByte('"')
			text = after[1:]
		case after != "" && after[0] != '\t' && after[0] != '\n':
			return "", "", false
		case further > 0 && strings.Count(content.String(), "\t") >= max(t.columns-1, 1): // it would swallow a row
			return "", "", false
		default:
			for range further {
				t.take()
			}
			return content.String(), after, true
		}
	}
	return "", "", false
}
