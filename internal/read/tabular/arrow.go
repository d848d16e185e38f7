package tabular

import (
	"errors"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

func openArrow(f *source) (reader *ipc.FileReader, err error) {
	err = decode("an Arrow file", func() error {
		reader, err = ipc.NewFileReader(f)
		return err
	})
	return reader, err
}

func (t *File) openArrow(f *source, _ func(string) bool) error {
	reader, err := openArrow(f)
	if err != nil {
		return err
	}
	for _, field := range reader.Schema().Fields() {
		t.Columns = append(t.Columns, Plain(field.Name))
	}
	t.read = func(f *source, yield func(Row) bool) error {
		reader, err := openArrow(f)
		row := Row{Cells: make([]any, len(t.Columns))}
		for err == nil {
			var batch arrow.RecordBatch
			err = decode("an Arrow file", func() (err error) {
				batch, err = reader.Read()
				return atEnd(err)
			})
			for i := 0; err == nil && i < int(batch.NumRows()); i++ {
				for j, column := range batch.Columns() {
					row.Cells[j] = arrowValue(column, i)
				}
				row.Line++
				if !yield(row) {
					return nil
				}
			}
		}
		if errors.Is(err, errEnd) {
			return nil
		}
		return err
	}
	return nil
}

func arrowValue(column arrow.Array, i int) any {
	if column.IsNull(i) {
		return nil
	}
	switch c := column.(type) {
	case *array.Float64:
		return blankIfNaN(c.Value(i))
	case *array.Int64:
		return c.Value(i)
	case *array.Boolean:
		return c.Value(i)
	}
	return strings.Clone(column.ValueStr(i))
}
