package sinks

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// Reader reads back a file that [Create] made. It holds nothing open, and needs no closing.
type Reader struct {
	Schema
	path string
	rows iter.Seq2[[]any, error]
}

// Open reads the columns and metadata of a file. A CSV needs its NAME.csv.meta.json,
// and is refused if it has changed since it was written.
func Open(path string) (*Reader, error) {
	format, err := formatOf(path)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("%s: cannot be read: %w", path, errors.Unwrap(err))
	}
	schema, err := ReadSchema(path)
	if err != nil {
		return nil, fmt.Errorf("%s: is not as finetti wrote it: %w", path, err)
	}
	rows, err := format.rows(path, schema.Columns)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &Reader{schema, path, rows}, nil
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
		for row, err := range r.rows {
			if err != nil {
				yield(nil, fmt.Errorf("%s: %w", r.path, err))
				return
			}
			if !yield(row, nil) {
				return
			}
		}
	}
}

// typedRows reads a Parquet or Arrow file, whose cells carry their types.
func typedRows(path string, columns []Column) (iter.Seq2[[]any, error], error) {
	table, err := new(tabular.Opener).Open(path, tabular.Options{Wanted: func(string) bool { return false }})
	if err != nil {
		return nil, err
	}
	if len(table.Columns) != len(columns) {
		return nil, fmt.Errorf("is not as finetti wrote it: it has %d columns, not %d", len(table.Columns), len(columns))
	}
	return func(yield func([]any, error) bool) {
		for row, err := range table.Rows() {
			if !yield(row.Cells, err) {
				return
			}
		}
	}, nil
}
