package tabular

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/data/textfile"
)

// headBytes is the number of bytes in which the header is sought.
const headBytes = 1 << 18

// undivided is the delimiter of a file with one column, whose commas are in its numbers.
const undivided = '\x1f'

// textTable is a table in a file of text.
type textTable struct {
	file    *stored
	packed  bool // whether it is compressed with gzip
	options Options

	header
	delimiter byte
	offset    int // the number of bytes down to the end of the header
	above     int // the number of lines down to the end of the header
}

func openText(file *stored, packed bool, options Options) (*File, error) {
	t := &textTable{file: file, packed: packed, options: options}
	var head []byte
	err := t.withText(func(text io.Reader) (err error) {
		head, err = io.ReadAll(io.LimitReader(text, headBytes))
		return err
	})
	if err != nil {
		return nil, err
	}
	t.findHeader(string(head))
	if t.score == 0 {
		return nil, errNoHeader
	}
	f := t.header.file(options.Wanted)
	f.Encoding = options.Encoding
	f.identity = identity{path: file.path, encoding: options.Encoding, above: t.above, delimiter: t.delimiter}
	f.where = func(line int) string { return fmt.Sprint("line ", line) }
	f.read = t.read
	f.load = func(table *Table, columns []*Column) error {
		table.reserve(int(file.info.Size() * int64(strings.Count(string(head), "\n")+1) / int64(len(head))))
		return t.load(table, columns)
	}
	return f, nil
}

func (t *textTable) withText(use func(io.Reader) error) error {
	err := t.file.with(func(f *source) error {
		var data io.Reader = f
		if t.packed {
			data = &gunzip{packed: f}
		}
		return use(textfile.NewReader(bufio.NewReaderSize(data, 1<<16), t.options.Encoding))
	})
	if errors.Is(err, textfile.ErrNotText) {
		return fmt.Errorf(`%w, or name its encoding beside file, such as encoding = "utf-16le"`, err)
	}
	return err
}

// findHeader finds the header and the delimiter, by trying each delimiter from the start of each of the
// first lines. A name in quotes may run on into the next line.
func (t *textTable) findHeader(head string) {
	start := 0
	lines := strings.SplitAfterN(head, "\n", headLines+1)
	for _, line := range lines[:min(len(lines), headLines)] {
		for _, delimiter := range []byte{undivided, ',', ';', '\t', '|'} {
			r := records{text: head[start:], delimiter: delimiter}
			row, err := r.next()
			if err != nil {
				continue
			}
			row = slices.Clone(row)
			rest := r.text
			next, _ := r.next() // a fault there is reported with the rows
			next = slices.Clone(next)
			restOfTwo := r.text
			after, _ := r.next()
			if strings.TrimSpace(strings.Join(after, "")) == "" {
				after, _ = r.next()
			}
			h := bestHeader(row, next, after, t.options.Wanted)
			if h.rows == 2 {
				rest = restOfTwo
			}
			if h.score > t.score {
				t.header, t.delimiter, t.offset = h, delimiter, len(head)-len(rest)
			}
		}
		start += len(line)
	}
	t.above = strings.Count(head[:t.offset], "\n")
}

// eachRow visits the rows under the header that are not empty, with their cells trimmed. A row may
// have fewer cells than the header. It returns the number of the file's last line.
func (t *textTable) eachRow(visit func(line int, cells []string) bool) (lastLine int, _ error) {
	r := records{delimiter: t.delimiter, columns: len(t.names), lines: t.above}
	err := t.withText(func(text io.Reader) error {
		if _, err := io.CopyN(io.Discard, text, int64(t.offset)); err != nil {
			return textfile.Unreadable(err)
		}
		r.source = text
		for {
			cells, err := r.next()
			if err == io.EOF { //nolint:errorlint // a wrapped EOF is the end of a torn file
				return nil
			} else if err != nil {
				return err
			}
			isEmpty := true
			for i, cell := range cells {
				cell = strings.TrimSpace(cell)
				cells[i] = cell
				if cell != "" && (i >= len(t.names) || i > 0 && t.delimiter == ',' && t.names[i][0] == "" && isDigits(cell)) {
					return fmt.Errorf("line %d: has more cells than the header has names; if its numbers hold commas, divide the columns with semicolons", r.line)
				}
				isEmpty = isEmpty && cell == ""
			}
			if !isEmpty && !visit(r.line, cells[:min(len(cells), len(t.names))]) {
				return nil
			}
		}
	})
	return r.lines, err
}

func (t *textTable) read(yield func(Row) bool) error {
	row := Row{Cells: make([]any, len(t.names))}
	_, err := t.eachRow(func(line int, cells []string) bool {
		row.Line = line
		clear(row.Cells)
		for i, cell := range cells {
			if cell != "" {
				row.Cells[i] = strings.Clone(cell)
			}
		}
		return yield(row)
	})
	return err
}

func (t *textTable) load(table *Table, columns []*Column) (err error) {
	table.LastLine, err = t.eachRow(func(line int, cells []string) bool {
		for i, column := range columns {
			cell := ""
			if i < len(cells) {
				cell = cells[i]
			}
			if column != nil {
				column.add(column.textEntry(cell))
			} else {
				table.noteLabel(table.Rows, cell)
			}
		}
		return table.endRow(line)
	})
	return err
}

func isDigits(text string) bool {
	for _, c := range []byte(text) {
		if c < '0' || c > '9' {
			return false
		}
	}
	return true
}
