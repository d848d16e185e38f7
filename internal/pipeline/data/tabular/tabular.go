// Package tabular reads tables: text as spreadsheets really save it, compressed or not, a sheet of a
// workbook, Parquet, a folder of Parquet files, or Arrow. A [File] streams its rows, and a [Table]
// holds some of its columns in memory. Errors leave it to the caller to name the file.
package tabular

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/unicode/norm"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/data/textfile"
)

// File is a table whose header has been read. It holds nothing open.
type File struct {
	Columns  []string          // their names, as [Plain] gives them
	Sheet    string            // the name of the sheet, if the file is a workbook
	Encoding encoding.Encoding // the encoding that the user named for a text file, or nil
	// Len is the number of rows if the file states it, and otherwise 0.
	Len int

	identity      identity
	otherNames    [][]string // by column; a header of two rows gives a column several names
	merges        []merge
	doubtfulZeros map[int][]int
	from1904      bool // whether serial numbers count days from 1904, as on early Macs

	where func(line int) string
	read  func(yield func(Row) bool) error
	// load appends the file's rows to a table, and their cells to each column that is not nil.
	// A format sets it if it can do so faster than read can.
	load func(t *Table, columns []*Column) error
}

// identity is equal for two Files that have the same rows.
type identity struct {
	path, sheet string
	encoding    encoding.Encoding
	above       int // the number of lines down to the end of the header
	delimiter   byte
}

// Row is one row of a table.
type Row struct {
	Line int // its line in a text file or its row in a sheet, or else its number from 1
	// Cells has a value for each column: nil if blank, or a string, float64, int64, bool,
	// [Money], [Instant], time.Time or [Unreadable]. It is reused for the next row.
	Cells []any
}

// Unreadable is a cell without a value that can be used. It holds the reason, which continues a
// sentence about the cell. Such a cell does no harm in a column that is not used.
type Unreadable string

// nameEncoding is the remedy for bytes that are not UTF-8.
const nameEncoding = `save the file as UTF-8, or name its encoding beside file, such as encoding = "windows-1252"`

// CheckCell returns an error if a cell is [Unreadable], or has bytes that are not text.
func CheckCell(cell any) error {
	if reason, ok := cell.(Unreadable); ok {
		return errors.New(string(reason))
	}
	if text, _ := cell.(string); textfile.IsGarbled(text) {
		return fmt.Errorf("has bytes that are not UTF-8 (%.60q); %s", text, nameEncoding)
	}
	return nil
}

// Plain returns a column's name in lower case, with _ between its words.
func Plain(name string) string {
	return norm.NFC.String(strings.ToLower(strings.Join(strings.Fields(strings.TrimPrefix(name, "\ufeff")), "_")))
}

// Find returns the place of the one column with a name, as [Plain] gives it.
func (f *File) Find(name string) (int, error) {
	const shown = 30
	at := slices.Index(f.Columns, name)
	if at >= 0 && slices.Contains(f.Columns[at+1:], name) {
		return at, fmt.Errorf("has two columns named %q; rename one", name)
	}
	if at < 0 {
		at = slices.IndexFunc(f.otherNames, func(names []string) bool { return slices.Contains(names, name) })
	}
	if at >= 0 {
		return at, nil
	}
	isASCII := !strings.ContainsFunc(name, func(r rune) bool { return r > '~' })
	if !isASCII && slices.ContainsFunc(f.Columns, textfile.IsGarbled) {
		return at, fmt.Errorf("has no column %q, and its header has bytes that are not UTF-8; %s", name, nameEncoding)
	}
	named := slices.DeleteFunc(slices.Clone(f.Columns), func(column string) bool { return column == "" })
	return at, input.Unknown(fmt.Sprintf("column %q", name), name, named[:min(len(named), shown)])
}

// MergedDown returns the line of the first cell under the header that is merged over several rows of a column, or 0.
func (f *File) MergedDown(at int) int {
	for _, m := range f.merges {
		if m.first.row >= f.identity.above && m.last.row > m.first.row && m.first.column == at {
			return m.first.row + 1
		}
	}
	return 0
}

// MayBeUncalculated reports whether the cell in a line and a column is a formula whose stored 0 may be
// a placeholder. That is so if the program that wrote the workbook asked for it to be recalculated.
func (f *File) MayBeUncalculated(line, at int) bool {
	_, found := slices.BinarySearch(f.doubtfulZeros[at], line-1)
	return found
}

// Options say how to open a file.
type Options struct {
	Sheet    string            // if it is empty, the sheet is the one with a wanted column
	Encoding encoding.Encoding // for text without a byte-order mark; nil means UTF-8
	// Wanted recognises the columns that the caller needs. They distinguish the header from any titles above it.
	Wanted func(column string) bool
}

// Opener opens tables, and keeps what it has read so that no file is read twice. Its zero value is ready for use.
type Opener struct {
	Loads     int // how many times it has read a whole file into a [Table]
	workbooks map[string]*workbook
	folders   map[string]*File
	loadings  map[identity]*loading
}

// Open reads the header of a file.
func (o *Opener) Open(path string, options Options) (*File, error) {
	kind, stored, err := identify(path)
	switch {
	case err != nil:
		return nil, err
	case kind == workbookKind:
		return o.openWorkbook(stored, options)
	case options.Sheet != "":
		return nil, fmt.Errorf("is not a workbook, so it has no sheet %q", options.Sheet)
	case kind == folderKind:
		return o.openFolder(path)
	case kind == parquetKind:
		return openParquet(stored)
	case kind == arrowKind:
		return openArrow(stored)
	}
	return openText(stored, kind == gzipKind, options)
}

type kind int

const (
	textKind kind = iota
	gzipKind
	workbookKind
	parquetKind
	folderKind
	arrowKind
)

const unpackIt = "; unpack it, or compress it with gzip"

// signatures are the first bytes of each kind of file.
var signatures = []struct {
	start   string
	kind    kind
	refusal string
}{
	{start: "PAR1", kind: parquetKind},
	{start: "ARROW1", kind: arrowKind},
	{start: "\x1f\x8b", kind: gzipKind},
	{start: "PK\x03\x04", kind: workbookKind},
	{start: "\xd0\xcf\x11\xe0", refusal: "is an .xls workbook, or one with a password; save it as .xlsx without one"},
	{start: "FEA1", refusal: "is in the first version of Feather; write it again with a current pandas or arrow"},
	{start: "\xff\xff\xff\xff", refusal: "is an Arrow stream; write it as an Arrow file, or as Parquet"},
	{start: "\x28\xb5\x2f\xfd", refusal: "is compressed with Zstandard" + unpackIt},
	{start: "\xfd7zXZ", refusal: "is compressed with xz" + unpackIt},
	{start: "7z\xbc\xaf", refusal: "is a 7-Zip archive" + unpackIt},
	{start: "BZh91AY", refusal: "is compressed with bzip2" + unpackIt},
}

// identify tells a file's kind by its first bytes, since names are often wrong.
func identify(path string) (kind, *stored, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return folderKind, nil, nil
	}
	file := &stored{path: path}
	var head []byte
	err := file.with(func(f *source) (err error) {
		head, err = io.ReadAll(io.LimitReader(f, 8))
		return err
	})
	if err != nil {
		return 0, nil, err
	}
	for _, s := range signatures {
		switch {
		case !strings.HasPrefix(string(head), s.start):
		case s.refusal != "":
			return 0, nil, errors.New(s.refusal)
		default:
			return s.kind, file, nil
		}
	}
	return textKind, file, nil
}

// Rows reads the file from its first row. Nothing follows an error.
func (f *File) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		if err := f.read(func(r Row) bool { return yield(r, nil) }); err != nil {
			yield(Row{}, err)
		}
	}
}

// Where names a row, as "line 5" or "row 5".
func (f *File) Where(line int) string {
	if f.where == nil {
		return fmt.Sprint("row ", line)
	}
	return f.where(line)
}

// numbered returns a function that takes the cells of successive rows, and yields them with their numbers from 1.
func numbered(yield func(Row) bool) func(cells []any) bool {
	line := 0
	return func(cells []any) bool {
		line++
		return yield(Row{line, cells})
	}
}
