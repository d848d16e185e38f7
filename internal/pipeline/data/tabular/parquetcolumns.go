package tabular

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"golang.org/x/sync/errgroup"

	"github.com/finetti/finetti/internal/base/columnar"
)

// loadParquet appends a file to a table, and reads its columns in parallel. A column that
// is not needed is skipped, unless it holds text, since any text could label its row as a total.
func loadParquet(file *parquet.File, readers []valueReader, table *Table, columns []*Column) error {
	rows := int(file.NumRows())
	labels := make([][]Label, len(columns))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		chunks := chunkReader{column: columns[i], read: readers[i], isText: isText(leaf.Node.Type()), present: byte(leaf.MaxDefinitionLevel)}
		switch isList := leaf.MaxRepetitionLevel > 0; {
		case columns[i] == nil && (isList || !chunks.isText):
		case isList:
			columns[i].fillTo(table.Rows+rows, columns[i].entryOf(listCell))
		default:
			group.Go(func() error {
				if columns[i] == nil {
					chunks.column = newColumn()
					defer func() { labels[i] = chunks.column.labels(table.Rows) }()
				}
				return columnar.Decode(columnar.Parquet, func() error { return chunks.appendAll(file, i) })
			})
		}
	}
	err := group.Wait()
	table.Labels = append(table.Labels, slices.Concat(labels...)...)
	table.Rows += rows
	return err
}

func isText(t parquet.Type) bool {
	if logical := t.LogicalType(); logical != nil {
		if _, isDecimal := logical.Value.(*format.DecimalType); isDecimal {
			return false
		}
	}
	return t.Kind() == parquet.ByteArray
}

// chunkReader appends the chunks of a Parquet column to a [Column].
type chunkReader struct {
	column  *Column
	read    valueReader
	isText  bool
	present byte // the definition level of a value that is not null

	dictionary []int32 // the entry of each value in the chunk's dictionary
	entries    []int32 // the entries of the page's values that are not null
}

func (r *chunkReader) appendAll(file *parquet.File, column int) error {
	before := len(r.column.Rows)
	for _, group := range file.RowGroups() {
		if err := r.append(group.ColumnChunks()[column]); err != nil {
			return err
		}
	}
	if got := len(r.column.Rows) - before; int64(got) != file.NumRows() {
		return fmt.Errorf("it has %d rows, and %d values in column %d", file.NumRows(), got, column+1)
	}
	return nil
}

func (r *chunkReader) append(chunk parquet.ColumnChunk) error {
	pages := chunk.Pages()
	defer func() { _ = pages.Close() }() // it only returns buffers
	r.dictionary = r.dictionary[:0]
	for {
		page, err := pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = r.findEntries(page)
		}
		if err != nil {
			return err
		}
		entries := r.entries
		if page.NumNulls() == 0 {
			r.column.Rows = append(r.column.Rows, entries...)
		} else {
			for _, level := range page.DefinitionLevels() {
				var entry int32
				if level == r.present {
					entry, entries = entries[0], entries[1:]
				}
				r.column.add(entry)
			}
		}
		parquet.Release(page)
	}
}

// findEntries finds the entry for each value of a page. It has fast paths for the kinds of page that make up most of a large file.
func (r *chunkReader) findEntries(page parquet.Page) error {
	r.entries = r.entries[:0]
	data := page.Data()
	switch dictionary := page.Dictionary(); {
	case dictionary != nil:
		for i := len(r.dictionary); i < dictionary.Len(); i++ {
			if v := dictionary.Index(int32(i)); v.Kind() == parquet.Double {
				r.dictionary = append(r.dictionary, r.column.floatEntry(v.Double()))
			} else if r.isText {
				r.dictionary = append(r.dictionary, r.column.textEntry(strings.TrimSpace(string(v.ByteArray()))))
			} else {
				r.dictionary = append(r.dictionary, r.column.entryOf(r.read(v)))
			}
		}
		for _, i := range data.Int32() {
			r.entries = append(r.entries, r.dictionary[i])
		}
	case r.isText:
		bytes, offsets := data.ByteArray()
		texts := string(bytes)
		for i := 1; i < len(offsets); i++ {
			r.entries = append(r.entries, r.column.textEntry(strings.TrimSpace(texts[offsets[i-1]:offsets[i]])))
		}
	case page.Type().Kind() == parquet.Double:
		for _, x := range data.Double() {
			r.entries = append(r.entries, r.column.floatEntry(x))
		}
	default:
		values, buffer := page.Values(), make([]parquet.Value, 256)
		for {
			n, err := values.ReadValues(buffer)
			for _, v := range buffer[:n] {
				if !v.IsNull() {
					r.entries = append(r.entries, r.column.entryOf(r.read(v)))
				}
			}
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}
