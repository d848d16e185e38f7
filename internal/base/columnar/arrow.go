package columnar

import (
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

const arrowFile = "an Arrow file"

// OpenArrow reads the footer of a file in Arrow's IPC format.
func OpenArrow(r ipc.ReadAtSeeker) (reader *ipc.FileReader, err error) {
	err = Decode(arrowFile, func() error {
		reader, err = ipc.NewFileReader(r)
		return err
	})
	return reader, err
}

// ArrowRows visits each row of a file until visit returns false. A cell is nil, a bool, an int64, a
// float64, a string, or a time.Time in UTC. The slice of cells is reused for the next row.
func ArrowRows(reader *ipc.FileReader, visit func(cells []any) bool) error {
	cells := make([]any, reader.Schema().NumFields())
	for {
		var batch arrow.RecordBatch
		isEnd, err := decodeNext(arrowFile, func() (err error) {
			batch, err = reader.Read()
			return err
		})
		if isEnd || err != nil {
			return err
		}
		for row := range int(batch.NumRows()) {
			err := Decode(arrowFile, func() error {
				for i, column := range batch.Columns() {
					cells[i] = arrowCell(column, row)
				}
				return nil
			})
			if err != nil || !visit(cells) {
				return err
			}
		}
	}
}

func arrowCell(column arrow.Array, row int) any {
	if column.IsNull(row) {
		return nil
	}
	switch c := column.(type) {
	case *array.Float64:
		return Float(c.Value(row))
	case *array.Int64:
		return c.Value(row)
	case *array.Boolean:
		return c.Value(row)
	case *array.Timestamp:
		return c.Value(row).ToTime(c.DataType().(*arrow.TimestampType).Unit)
	case *array.Dictionary:
		return arrowCell(c.Dictionary(), c.GetValueIndex(row))
	}
	text := column.ValueStr(row)
	if id := column.DataType().ID(); arrow.IsFloating(id) || arrow.IsDecimal(id) {
		x, _ := strconv.ParseFloat(text, 64) // these types always print as numbers
		return Float(x)
	}
	return strings.Clone(text)
}
