package tabular

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// maxRowBytes is the limit on one row of text, which has room for the largest matrices.
const maxRowBytes = 64_000_000

// records splits text into rows of cells, by the rules of CSV (RFC 4180).
//
// encoding/csv cannot be used, because databases export quotation marks as they are, in cells such as
// 2" pipe or "Big" loss. A strict csv.Reader refuses both cells. With LazyQuotes it takes the second for
// a quoted cell that never ends, and it swallows the rows that follow without an error.
//
// Here a cell counts as quoted only if it starts with a quotation mark and is well formed. Between tabs,
// any other cell is plain text. Between other delimiters, a cell that starts with a quotation mark and is
// not well formed is an error, because it may hide a delimiter.
type records struct {
	source    io.Reader // nil once it has ended
	text      string    // what has been read from the source and not yet split
	delimiter byte
	columns   int // the number of columns in the header, or 0 if that is not yet known

	line   int // the number of the line on which the last row starts
	lines  int // the number of lines that have been split
	cells  []string
	buffer []byte
}

var (
	errStrayQuote = errors.New("has a stray quotation mark; put the whole cell in quotes, and double any within it")
	errPartOfRow  = errors.New("the text ends within a row")
)

// next returns the cells of the next row, or io.EOF. An empty line is a row with one empty cell.
// The next call overwrites the slice. The cells share a large block of text, so a cell that is kept should be cloned.
func (r *records) next() ([]string, error) {
	for r.text != "" || r.source != nil {
		length, lines, err := r.split()
		if errors.Is(err, errPartOfRow) {
			if err := r.readMore(); err != nil {
				return nil, err
			}
			continue
		}
		r.line = r.lines + 1
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", r.line, err)
		}
		r.text, r.lines = r.text[length:], r.lines+lines
		return r.cells, nil
	}
	return nil, io.EOF
}

func (r *records) readMore() error {
	const block = 1 << 16
	if len(r.text) > maxRowBytes {
		return fmt.Errorf("has a row longer than the limit of %s, after line %d", humanize.Bytes(maxRowBytes), r.lines)
	}
	size := min(len(r.text)+max(block, len(r.text)), maxRowBytes+1)
	r.buffer = slices.Grow(r.buffer[:0], size)
	buffer := r.buffer[:size]
	filled := copy(buffer, r.text)
	for r.source != nil && filled < len(buffer) {
		n, err := r.source.Read(buffer[filled:])
		filled += n
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is the end of a torn file
			r.source = nil
		} else if err != nil {
			return err
		}
	}
	r.text = string(buffer[:filled])
	return nil
}

// split finds the cells of the first row of the text, and returns the row's length in bytes and in lines.
func (r *records) split() (length, lines int, _ error) {
	text, delimiter := r.text, r.delimiter
	r.cells = r.cells[:0]
	for at := 0; ; at++ {
		for delimiter != '\t' && at < len(text) && text[at] == ' ' {
			at++
		}
		start, isQuoted := at, false
		if at < len(text) && text[at] == '"' {
			cell, length, err := r.quoted(text[at:])
			switch {
			case err == nil:
				r.cells = append(r.cells, cell)
				at, lines, isQuoted = at+length, lines+strings.Count(cell, "\n"), true
			case delimiter != '\t' || errors.Is(err, errPartOfRow):
				return 0, 0, err
			}
		}
		if !isQuoted {
			for at < len(text) && text[at] != delimiter && text[at] != '\n' {
				at++
			}
			r.cells = append(r.cells, text[start:at])
		}
		switch {
		case at == len(text) && r.source != nil:
			return 0, 0, errPartOfRow
		case at == len(text) || text[at] == '\n':
			return min(at+1, len(text)), lines + 1, nil
		}
	}
}

// quoted reads the quoted cell at the start of the text, and returns its contents and its length in the text.
func (r *records) quoted(text string) (cell string, length int, _ error) {
	end, hasDoubled := 1, false
	for {
		mark := strings.IndexByte(text[end:], '"')
		if mark < 0 {
			if r.source == nil || r.swallowsRow(text) {
				return "", 0, errStrayQuote
			}
			return "", 0, errPartOfRow
		}
		end += mark + 1
		if end == len(text) || text[end] != '"' {
			break
		}
		end, hasDoubled = end+1, true
	}
	cell = text[1 : end-1]
	for r.delimiter != '\t' && end < len(text) && text[end] == ' ' {
		end++
	}
	if end < len(text) && text[end] != r.delimiter && text[end] != '\n' || r.swallowsRow(cell) {
		return "", 0, errStrayQuote
	}
	if hasDoubled {
		cell = strings.ReplaceAll(cell, `""`, `"`)
	}
	return cell, end, nil
}

// swallowsRow reports whether what seems to be a quoted cell between tabs holds a whole row, so
// that its quotation marks belong to different cells.
func (r *records) swallowsRow(cell string) bool {
	return r.delimiter == '\t' && strings.Contains(cell, "\n") && strings.Count(cell, "\t") >= max(r.columns-1, 1)
}
