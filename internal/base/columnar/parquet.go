package columnar

import (
	"fmt"
	"io"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

// Parquet is the name of that format in errors.
const Parquet = "Parquet"

// OpenParquet reads the footer of a Parquet file.
func OpenParquet(r io.ReaderAt, size int64) (file *parquet.File, err error) {
	err = Decode(Parquet, func() error {
		file, err = parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		return err
	})
	return file, err
}

// ParquetRows visits each row of a file until visit returns false. A null gives nil, and cellOf
// converts every other value. The slice of cells is reused for the next row.
func ParquetRows(file *parquet.File, cellOf func(parquet.Value) any, visit func(cells []any) bool) error {
	cells := make([]any, len(file.Schema().Columns()))
	more, rows := true, int64(0)
	for _, group := range file.RowGroups() {
		err := eachRow(group, func(values parquet.Row) bool {
			for _, v := range values {
				cells[v.Column()] = nil
				if !v.IsNull() {
					cells[v.Column()] = cellOf(v)
				}
			}
			more, rows = visit(cells), rows+1
			return more
		})
		if err != nil || !more {
			return err
		}
	}
	if rows != file.NumRows() { // a torn page can end the rows early with io.EOF
		return fmt.Errorf("is damaged: it has %d rows, where its footer says %d", rows, file.NumRows())
	}
	return nil
}

func eachRow(group parquet.RowGroup, visit func(parquet.Row) bool) error {
	batch := make([]parquet.Row, 64)
	rows := group.Rows()
	defer func() { _ = rows.Close() }() // closing only returns buffers
	for {
		n := 0
		isEnd, err := decodeNext(Parquet, func() (err error) {
			n, err = rows.ReadRows(batch)
			return err
		})
		for _, row := range batch[:n] {
			if !visit(row) {
				return nil
			}
		}
		if isEnd || err != nil {
			return err
		}
	}
}

// ParquetCell converts a value by its physical type, to a bool, an int64, a float64 or a string.
func ParquetCell(v parquet.Value) any {
	switch v.Kind() {
	case parquet.Boolean:
		return v.Boolean()
	case parquet.Int32:
		return int64(v.Int32())
	case parquet.Int64:
		return v.Int64()
	case parquet.Float: // The shortest decimal is what the user typed: 0.1, and not 0.10000000149.
		x, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v.Float()), 'g', -1, 32), 64)
		return Float(x)
	case parquet.Double:
		return Float(v.Double())
	default:
		return v.String()
	}
}
