// Package tabular streams the rows of a table: text as spreadsheets really save it,
// compressed or not, a workbook's sheet, Parquet, a folder of Parquet files, or Arrow.
// Its errors leave it to the caller to name the file.
package tabular

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"
)

// File is a table whose header has been read. It holds nothing open.
type File struct {
	Columns  []string // as [Plain] gives them
	Warnings []string
	Sheet    string // of a workbook
	// Len is the number of rows if the file states it, and otherwise 0.
	Len int

	// semicolons marks the CSV of a country that may write decimal commas.
	semicolons bool
	from1904   bool // whether serial numbers count days from 1904, as on early Macs
	where      func(line int) string
	read       func(yield func(Row) bool) error
}

// Row is one row of a table.
type Row struct {
	Line int // in a text file or a sheet, or else the row's number from 1
	// Cells has a value for each column: nil if blank, or a string, float64,
	// int64, bool, [Money], [Instant] or time.Time. It is reused for the next row.
	Cells []any
}

// Plain returns a column's name in lower case, with _ between its words.
func Plain(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "_")) }

// Opener opens tables, and unpacks each sheet of a workbook only once.
type Opener struct {
	sheets map[sheetKey]*sheet
}

// Open reads the header. In text and in a sheet that is the line with a wanted
// column; any before it are titles. Without the name of a sheet, it takes the
// one that has such a column.
func (o *Opener) Open(path, sheet string, wanted func(column string) bool) (*File, error) {
	kind, stored, err := identify(path)
	switch {
	case err != nil:
		return nil, err
	case kind == workbookKind:
		return o.openWorkbook(stored, sheet, wanted)
	case sheet != "":
		return nil, fmt.Errorf("is not a workbook, so it has no sheet %q", sheet)
	case kind == folderKind:
		return openFolder(path)
	case kind == parquetKind:
		return openParquet(stored)
	case kind == arrowKind:
		return openArrow(stored)
	}
	return openText(stored, kind == gzipKind, wanted)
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

// Unguarded removes the ' that keeps a spreadsheet from running text as a formula.
func Unguarded(text string) string {
	if rest, guarded := strings.CutPrefix(text, "'"); guarded && strings.IndexAny(strings.TrimSpace(rest), "=+-@") == 0 {
		return rest
	}
	return text
}

// Rows reads the file from its first row. Nothing follows an error.
func (t *File) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		if err := t.read(func(r Row) bool { return yield(r, nil) }); err != nil {
			yield(Row{}, err)
		}
	}
}

// Where names a row, as "line 5" or "row 5".
func (t *File) Where(line int) string {
	if t.where == nil {
		return fmt.Sprint("row ", line)
	}
	return t.where(line)
}

// decode runs a library's decoder. Those trust the offsets in a file, and so can panic
// on a damaged one.
func decode(format string, step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("is damaged, or not %s: %v", format, cause)
		}
	}()
	err = step()
	if err != nil && !errors.Is(err, errEnd) {
		err = fmt.Errorf("is damaged, or not %s: %w", format, err)
	}
	return err
}

// errEnd is the end of the rows, where io.EOF could be that of a torn file.
var errEnd = errors.New("no more rows")

func atEnd(err error) error {
	if errors.Is(err, io.EOF) {
		return errEnd
	}
	return err
}
