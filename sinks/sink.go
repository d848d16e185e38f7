// Package sinks writes rows to Parquet, Arrow IPC or CSV, and reads them back. It
// knows columns and rows, not models. A file appears whole or not at all.
package sinks

import (
	"errors"
	"fmt"
	"math"
)

// Type is the type of a column.
type Type int

// The column types, and the Go type of a cell in each. Any cell may also be nil.
const (
	Float Type = iota // float64; NaN is written as null
	Int               // int64
	Text              // string
	Bool              // bool
)

func (t Type) String() string {
	if t < Float || t > Bool {
		return fmt.Sprintf("Type(%d)", int(t))
	}
	return typeNames[t]
}

var typeNames = []string{"float64", "int64", "text", "bool"}

// Column is a named column.
type Column struct {
	Name string
	Type Type
}

// Schema describes a table.
type Schema struct {
	Columns  []Column
	Metadata map[string]string
}

// check refuses a schema that could not be written and then read back as it is.
func (s Schema) check() error {
	if len(s.Columns) == 0 {
		return errors.New("a table needs at least one column")
	}
	seen := map[string]bool{}
	for _, c := range s.Columns {
		switch {
		case c.Type < Float || c.Type > Bool:
			return fmt.Errorf("column %s has the unknown type %v", c.Name, c.Type)
		case seen[c.Name]:
			return fmt.Errorf("there are two columns named %s", c.Name)
		}
		seen[c.Name] = true
	}
	return nil
}

// HashKey is the metadata entry that tells whether two files are of one study.
const HashKey = "study_hash"

// Sink receives the rows of one table.
type Sink interface {
	// Write adds a row, with one cell for each column. It does not keep the slice.
	Write(row []any) error
	// Commit finishes the table and makes it visible.
	Commit() error
	// Discard abandons the table. It does nothing after Commit, so it can be deferred.
	Discard()
}

// encoder writes one format to a stream. Its rows have been checked.
type encoder interface {
	write(row []any) error
	close() error
}

// stream is the Sink for an encoder. It checks each cell, because parquet-go
// would store the bits of an integer in a float column without complaint.
type stream struct {
	encoder encoder
	columns []Column
	checked []any
}

func (s *stream) Write(row []any) error {
	if len(row) != len(s.columns) {
		return fmt.Errorf("a row has %d cells for %d columns", len(row), len(s.columns))
	}
	s.checked = append(s.checked[:0], row...)
	for i, cell := range row {
		kind := Type(-1)
		switch v := cell.(type) {
		case nil:
			continue
		case float64:
			kind = Float
			if math.IsNaN(v) {
				s.checked[i] = nil
			}
		case int64:
			kind = Int
		case string:
			kind = Text
		case bool:
			kind = Bool
		}
		if c := s.columns[i]; kind != c.Type {
			return fmt.Errorf("column %s holds %s, not %T", c.Name, c.Type, cell)
		}
	}
	return s.encoder.write(s.checked)
}

func (s *stream) Commit() error { return s.encoder.close() }

func (*stream) Discard() {}
