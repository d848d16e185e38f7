// Package results reads back the files that finetti writes.
package results

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/tabular"
	"github.com/finetti/finetti/sinks"
)

// File is a table of results.
type File struct {
	sinks.Schema
	path  string
	table *tabular.File
}

// Open reads a file's columns and metadata.
func Open(path string) (*File, error) {
	table, err := tabular.Open(path, func(column string) bool { return column == "scenario" })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	schema, err := sinks.ReadSchema(path)
	if err == nil && len(schema.Columns) != len(table.Columns) {
		err = fmt.Errorf("it has %d columns, not %d", len(table.Columns), len(schema.Columns))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: is not as finetti wrote it: %w", path, err)
	}
	return &File{schema, path, table}, nil
}

// Column returns the position of a column, or -1.
func (f *File) Column(name string) int {
	return slices.IndexFunc(f.Columns, func(c sinks.Column) bool { return c.Name == name })
}

// Rows yields each row with the cells that were written. It reuses the slice.
func (f *File) Rows() iter.Seq2[[]any, error] {
	return func(yield func([]any, error) bool) {
		isCSV := strings.EqualFold(filepath.Ext(f.path), ".csv")
		for row, err := range f.table.Rows() {
			for i := 0; isCSV && err == nil && i < len(row.Cells); i++ {
				if text, ok := row.Cells[i].(string); ok {
					row.Cells[i], err = parse(text, f.Columns[i].Type)
				}
			}
			if err != nil {
				yield(nil, fmt.Errorf("%s: %w", f.path, err))
				return
			}
			if !yield(row.Cells, nil) {
				return
			}
		}
	}
}

func parse(text string, t sinks.Type) (any, error) {
	switch t {
	case sinks.Float:
		return strconv.ParseFloat(text, 64)
	case sinks.Int:
		return strconv.ParseInt(text, 10, 64)
	case sinks.Bool:
		return strconv.ParseBool(text)
	default:
		return tabular.Unguarded(text), nil
	}
}

// Holds reports whether the file at path is of the study and shard in some metadata.
func Holds(path string, metadata map[string]string) bool {
	found, err := sinks.ReadSchema(path)
	return err == nil && found.Metadata[sinks.HashKey] == metadata[sinks.HashKey] && found.Metadata["shard"] == metadata["shard"]
}

// ValuesKey is the metadata entry that holds, as a JSON object, all that the hash is of.
const ValuesKey = "study_values"

// Changes says in brackets how a study differs from an earlier one, by their
// metadata, or is empty if that is not known.
func Changes(earlier, now map[string]string) string {
	var was, is map[string]string
	if json.Unmarshal([]byte(earlier[ValuesKey]), &was) != nil || json.Unmarshal([]byte(now[ValuesKey]), &is) != nil {
		return ""
	}
	names := slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is)))))
	if names = slices.DeleteFunc(names, func(name string) bool { return was[name] == is[name] }); slices.Contains(names, "command") {
		names = []string{"command"}
	} else if len(names) > 1 { // the columns follow from the rest
		names = slices.DeleteFunc(names, func(name string) bool { return name == "columns" })
	}
	const most = 5
	var changes []string
	for _, name := range names[:min(len(names), most)] {
		changes = append(changes, fmt.Sprintf("%s was %s and is now %s", name, brief(was[name]), brief(is[name])))
	}
	if len(names) > most {
		changes = append(changes, fmt.Sprintf("and %d more", len(names)-most))
	}
	return " (" + strings.Join(changes, "; ") + ")"
}

func brief(value string) string {
	const longest = 200
	if text := []rune(value); len(text) > longest {
		return string(text[:longest]) + "…"
	} else if value == "" {
		return "not given"
	}
	return value
}
