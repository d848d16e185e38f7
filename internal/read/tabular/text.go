package tabular

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/read/textfile"
)

// The header is sought in so many lines and bytes.
const (
	headLines = 30
	headBytes = 1 << 18
)

// maxRowBytes is the limit on one row of text, which has room for the largest matrices.
const maxRowBytes = 64_000_000

// undivided is the delimiter of a file with one column, whose commas are in its numbers.
const undivided = '\x1f'

// header is one guess at which line names the columns, and how.
type header struct {
	end       int // the offset of the text after it
	delimiter rune
	columns   []string
}

// records splits text into rows of cells. It is the part of a csv.Reader that is needed here.
type records interface {
	Read() ([]string, error)
	FieldPos(cell int) (line, column int)
	InputOffset() int64
}

func newRecords(r io.Reader, delimiter rune, columns int) records {
	if delimiter == '\t' {
		return newTabbed(r, columns)
	}
	reader := csv.NewReader(r)
	reader.Comma = delimiter
	reader.FieldsPerRecord = -1 // any number
	reader.ReuseRecord = true
	reader.TrimLeadingSpace = true
	return reader
}

// asHeader returns the columns that a line would name, and a score. That is greatest for
// the line with most names among those with a wanted one, or failing that among all.
func asHeader(cells []string, wanted func(string) bool) (columns []string, score int) {
	for _, name := range cells {
		columns = append(columns, Plain(name))
		if name = strings.TrimSpace(name); name != "" && !IsNumeric(name) {
			score++
		}
	}
	if slices.ContainsFunc(columns, wanted) {
		score += headBytes // more than any number of names
	}
	return columns, score
}

var errNoHeader = errors.New("has no line that names its columns")

// findHeader tries each delimiter from the start of each line. A name in quotes may
// run on into the next.
func findHeader(head string, wanted func(string) bool) (best header) {
	most, start := 0, 0
	lines := strings.SplitAfterN(head, "\n", headLines+1)
	for _, line := range lines[:min(len(lines), headLines)] {
		for _, delimiter := range []rune{undivided, ',', ';', '\t', '|'} {
			reader := newRecords(strings.NewReader(head[start:]), delimiter, 0)
			cells, err := reader.Read()
			columns, score := asHeader(cells, wanted)
			if err == nil && score > most {
				best = header{start + int(reader.InputOffset()), delimiter, columns}
				most = score
			}
		}
		start += len(line)
	}
	return best
}

func openText(file *stored, packed bool, wanted func(string) bool) (*File, error) {
	withBytes := func(use func(io.Reader) error) error {
		return file.with(func(f *source) error {
			if packed {
				return use(&gunzip{packed: f})
			}
			return use(f)
		})
	}
	var encoding textfile.Encoding
	err := withBytes(func(r io.Reader) (err error) {
		encoding, err = textfile.Detect(r)
		return err
	})
	var head []byte
	if err == nil {
		err = withBytes(func(r io.Reader) (err error) {
			head, err = io.ReadAll(io.LimitReader(encoding.Reader(r), headBytes))
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	h := findHeader(string(head), wanted)
	if h.columns == nil {
		return nil, errNoHeader
	}
	t := &File{Columns: h.columns, semicolons: h.delimiter == ';'}
	if caveat := encoding.Caveat(); caveat != "" {
		t.Warnings = append(t.Warnings, caveat)
	}
	t.where = func(line int) string { return fmt.Sprint("line ", line) }
	above := strings.Count(string(head[:h.end]), "\n")
	t.read = func(yield func(Row) bool) error {
		return withBytes(func(r io.Reader) error {
			text := encoding.Reader(r)
			if _, err := io.CopyN(io.Discard, text, int64(h.end)); err != nil {
				return textfile.Unreadable(err)
			}
			return h.rows(text, above, yield)
		})
	}
	return t, nil
}

// rows reads the text under the header, which has some lines above it.
func (h *header) rows(text io.Reader, above int, yield func(Row) bool) error {
	limited := &io.LimitedReader{R: text}
	reader := newRecords(limited, h.delimiter, len(h.columns))
	cells := make([]any, len(h.columns))
	for line := above; ; {
		limited.N = maxRowBytes
		record, err := reader.Read()
		parse, isParse := errors.AsType[*csv.ParseError](err)
		switch {
		case limited.N == 0:
			return fmt.Errorf("has a row longer than the limit of %s, after line %d", humanize.Bytes(maxRowBytes), line)
		case isParse:
			return fmt.Errorf("line %d: has a stray quotation mark; put the whole cell in quotes, and double any within it", above+parse.StartLine)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		line, _ = reader.FieldPos(0)
		line += above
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

func isDigits(text string) bool {
	for _, c := range []byte(text) {
		if c < '0' || c > '9' {
			return false
		}
	}
	return true
}
