package sinks

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"slices"
)

// Reader reads back a file that [Create] made. It holds nothing open, and needs no closing.
type Reader struct {
	Schema
	path   string
	format format
	info   fs.FileInfo // describes the file as it was when the schema was read
}

// Open reads the columns and metadata of a file. A CSV needs its NAME.csv.meta.json,
// and is refused if it has changed since it was written.
func Open(path string) (*Reader, error) {
	format, err := formatOf(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("%s: cannot be read: %w", path, errors.Unwrap(err))
	}
	schema, err := ReadSchema(path)
	if err != nil {
		return nil, fmt.Errorf("%s: is not as finetti wrote it: %w", path, err)
	}
	r := &Reader{schema, path, format, info}
	if format.check != nil {
		if err := r.withFile(format.check); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// withFile opens the file for one reading. It fails if the file has changed since [Open], before
// the reading or during it, because the rows might then not fit the schema.
func (r *Reader) withFile(read func(*os.File) error) error {
	f, err := os.Open(r.path)
	if err != nil {
		return fmt.Errorf("%s: cannot be read: %w", r.path, errors.Unwrap(err))
	}
	defer f.Close()
	isUnchanged := func() bool {
		now, err := f.Stat()
		return err == nil && now.Size() == r.info.Size() && now.ModTime().Equal(r.info.ModTime())
	}
	if isUnchanged() {
		err = read(f)
	}
	if !isUnchanged() {
		err = errors.New("changed while it was being read")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	return nil
}

// Column returns the position of a column, or -1 if there is none of that name.
func (r *Reader) Column(name string) int {
	return slices.IndexFunc(r.Columns, func(c Column) bool { return c.Name == name })
}

// Rows streams the rows from the first. A cell is nil or has the Go type of its
// column's [Type]; CSV gives empty text as nil. The slice is reused for the next
// row. Nothing follows an error.
func (r *Reader) Rows() iter.Seq2[[]any, error] {
	return func(yield func([]any, error) bool) {
		more := true
		err := r.withFile(func(f *os.File) error {
			return r.format.rows(f, r.Columns, func(cells []any) bool {
				more = yield(cells, nil)
				return more
			})
		})
		if err != nil && more {
			yield(nil, err)
		}
	}
}
