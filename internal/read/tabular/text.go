package tabular

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/read/textfile"
)

// The header is sought in so many lines and bytes.
const (
	headLines = 30
	headBytes = 1 << 18
)

// undivided is the delimiter of a file with one column, whose commas are in its numbers.
const undivided = '\x1f'

// header is one guess at which line names the columns, and how.
type header struct {
	line      int
	delimiter rune
	columns   []string
}

func newReader(r io.Reader, delimiter rune) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma = delimiter
	reader.FieldsPerRecord = -1 // any number
	reader.ReuseRecord = true
	reader.TrimLeadingSpace = delimiter != '\t'
	return reader
}

// findHeader takes the line with most names among those with a wanted one, or
// failing that among all.
func findHeader(head string, wanted func(string) bool) (best header) {
	lines := strings.SplitN(head, "\n", headLines+1)
	most := 0
	for i, line := range lines[:min(len(lines), headLines)] {
		for _, delimiter := range []rune{undivided, ',', ';', '\t', '|'} {
			reader := newReader(strings.NewReader(line), delimiter)
			columns, _ := reader.Read() // a line that does not parse is no header
			score := 0
			for j, name := range columns {
				columns[j] = Plain(name)
				if columns[j] != "" && !looksNumeric(strings.TrimSpace(name)) {
					score++
				}
			}
			if slices.ContainsFunc(columns, wanted) {
				score += headBytes // more than any number of names
			}
			if score > most {
				best, most = header{i + 1, delimiter, columns}, score
			}
		}
	}
	return best
}

func (t *File) openCSV(f *source, wanted func(string) bool) error {
	encoding := textfile.Detect(f)
	head, err := io.ReadAll(io.LimitReader(encoding.Reader(f), headBytes))
	if err != nil {
		return err
	}
	h := findHeader(string(head), wanted)
	if h.columns == nil {
		return errors.New("has no line that names its columns")
	}
	if caveat := encoding.Caveat(); caveat != "" {
		t.Warnings = append(t.Warnings, caveat)
	}
	skip := 0
	for _, line := range strings.SplitAfterN(string(head), "\n", h.line+1)[:h.line] {
		skip += len(line)
	}
	t.Columns = h.columns
	t.place = "line"
	t.semicolons = h.delimiter == ';'
	t.read = func(f *source, yield func(Row) bool) error {
		text := encoding.Reader(f)
		if _, err := io.CopyN(io.Discard, text, int64(skip)); err != nil {
			return textfile.Unreadable(err)
		}
		return h.rows(newReader(text, h.delimiter), yield)
	}
	return nil
}

func (h *header) rows(reader *csv.Reader, yield func(Row) bool) error {
	cells := make([]any, len(h.columns))
	for {
		record, err := reader.Read()
		if parse, ok := errors.AsType[*csv.ParseError](err); ok {
			return fmt.Errorf("line %d: has a stray quotation mark; put the whole cell in quotes, and double any within it", h.line+parse.StartLine)
		} else if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := reader.FieldPos(0)
		line += h.line
		clear(cells)
		empty := true
		for i, text := range record {
			text = strings.TrimSpace(text)
			switch {
			case text == "":
			case i >= len(cells) || h.columns[i] == "" && i > 0 && h.delimiter == ',' && isDigits(text):
				return fmt.Errorf("line %d: has more cells than the header has names; if its numbers hold commas, divide the columns with semicolons", line)
			default:
				cells[i] = text
				empty = false
			}
		}
		if !empty && !yield(Row{line, cells}) {
			return nil
		}
	}
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }
