// Package tabular streams the rows of a CSV, Parquet or Arrow file. It takes CSV
// as spreadsheets really save it. Its errors leave it to the caller to name the file.
package tabular

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/finetti/finetti/internal/read/textfile"
)

// maxBytes is the size past which a file is refused.
const maxBytes = 50_000_000_000

// File is a table whose header has been read. It holds nothing open.
type File struct {
	Columns  []string // as [Plain] gives them
	Warnings []string

	path  string
	info  fs.FileInfo // when it was opened
	place string      // what a row's number counts
	// semicolons marks the CSV of a country that may write decimal commas.
	semicolons bool
	read       func(f *source, yield func(Row) bool) error
}

// Row is one row of a table.
type Row struct {
	Line int // in a CSV, or else the row's number from 1
	// Cells has a value for each column: nil if blank, or a string, float64,
	// int64, bool or time.Time. It is reused for the next row.
	Cells []any
}

// Plain returns a column's name in lower case, with _ between its words.
func Plain(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "_")) }

// Open reads the header. In a CSV that is the first line with a wanted column;
// any before it are titles.
func Open(path string, wanted func(column string) bool) (*File, error) {
	t := &File{path: path, place: "row"}
	open := t.openCSV
	switch strings.ToLower(filepath.Ext(path)) {
	case ".parquet":
		open = t.openParquet
	case ".arrow":
		open = t.openArrow
	case ".xlsx", ".xls", ".ods":
		return nil, errors.New("is a workbook; save the sheet as CSV")
	}
	if err := t.with(func(f *source) error { return open(f, wanted) }); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *File) with(use func(*source) error) error {
	info, err := os.Stat(t.path)
	switch {
	case err != nil:
		return textfile.Unreadable(err)
	case !info.Mode().IsRegular():
		return errors.New("is not a regular file")
	case info.Size() > maxBytes:
		return textfile.TooLarge(maxBytes)
	}
	f, err := os.Open(t.path)
	if err != nil {
		return textfile.Unreadable(err)
	}
	defer f.Close()
	if t.info == nil {
		t.info, err = f.Stat()
		if err != nil {
			return textfile.Unreadable(err)
		}
	}
	s := &source{file: f, info: t.info}
	err = use(s)
	if s.changed {
		return ErrChanged
	}
	return err
}

// ErrChanged is the error of a file that is no longer as it was when it was opened.
var ErrChanged = errors.New("changed while it was being read")

// source is an open file that gives no bytes from after a change to it.
type source struct {
	file    *os.File
	info    fs.FileInfo
	changed bool
}

func (s *source) checked(n int, err error) (int, error) {
	if now, statErr := s.file.Stat(); statErr == nil && (now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime())) {
		s.changed = true
		return 0, ErrChanged
	}
	return n, err
}

func (s *source) Read(p []byte) (int, error) { return s.checked(s.file.Read(p)) }

func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	return s.checked(s.file.ReadAt(p, offset))
}

func (s *source) Seek(offset int64, whence int) (int64, error) { return s.file.Seek(offset, whence) }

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
		if err := t.with(func(f *source) error { return t.read(f, func(r Row) bool { return yield(r, nil) }) }); err != nil {
			yield(Row{}, err)
		}
	}
}

// Where names a row, as "line 5" or "row 5".
func (t *File) Where(line int) string { return fmt.Sprint(t.place, " ", line) }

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
