package tabular

import (
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

func openParquet(f *source) (file *parquet.File, err error) {
	err = decode("Parquet", func() error {
		file, err = parquet.OpenFile(f, f.info.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		return err
	})
	return file, err
}

func (t *File) openParquet(f *source, _ func(string) bool) error {
	file, err := openParquet(f)
	if err != nil {
		return err
	}
	var readers []func(parquet.Value) any
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		t.Columns = append(t.Columns, Plain(strings.Join(path, ".")))
		readers = append(readers, valueReader(leaf.Node.Type()))
	}
	t.read = func(f *source, yield func(Row) bool) error {
		file, err := openParquet(f)
		if err != nil {
			return err
		}
		row := Row{Cells: make([]any, len(readers))}
		more := true
		for _, group := range file.RowGroups() {
			err := eachRow(group, func(values parquet.Row) bool {
				for _, v := range values {
					row.Cells[v.Column()] = nil
					if !v.IsNull() {
						row.Cells[v.Column()] = readers[v.Column()](v)
					}
				}
				row.Line++
				more = yield(row)
				return more
			})
			if err != nil || !more {
				return err
			}
		}
		return nil
	}
	return nil
}

func eachRow(group parquet.RowGroup, visit func(parquet.Row) bool) error {
	batch := make([]parquet.Row, 64)
	rows := group.Rows()
	defer func() { _ = rows.Close() }() // it only returns buffers
	for {
		n := 0
		err := decode("Parquet", func() (err error) {
			n, err = rows.ReadRows(batch)
			return atEnd(err)
		})
		for _, row := range batch[:n] {
			if !visit(row) {
				return nil
			}
		}
		if errors.Is(err, errEnd) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// valueReader gives a stored value its logical meaning.
func valueReader(t parquet.Type) func(parquet.Value) any {
	logical := t.LogicalType()
	if logical == nil {
		return plainValue
	}
	switch meaning := logical.Value.(type) {
	case *format.DateType:
		return func(v parquet.Value) any { return time.Unix(86400*int64(v.Int32()), 0).UTC() }
	case *format.TimestampType:
		perSecond := int64(time.Second / meaning.Unit.Value.Duration())
		return func(v parquet.Value) any { return time.Unix(v.Int64()/perSecond, 0).UTC() }
	case *format.DecimalType:
		return func(v parquet.Value) any {
			digits := unscaled(v)
			x, _ := strconv.ParseFloat(digits.String()+"e"+strconv.Itoa(-int(meaning.Scale)), 64) // it is a number
			return x
		}
	}
	return plainValue
}

// unscaled returns a decimal's digits, which are an integer or big-endian two's complement.
func unscaled(v parquet.Value) *big.Int {
	if whole, ok := plainValue(v).(int64); ok {
		return big.NewInt(whole)
	}
	bytes := v.ByteArray()
	digits := new(big.Int).SetBytes(bytes)
	if len(bytes) > 0 && bytes[0] >= 0x80 {
		digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
	}
	return digits
}

func plainValue(v parquet.Value) any {
	switch v.Kind() {
	case parquet.Boolean:
		return v.Boolean()
	case parquet.Int32:
		return int64(v.Int32())
	case parquet.Int64:
		return v.Int64()
	case parquet.Float: // as it was typed: 0.1, not 0.10000000149
		x, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v.Float()), 'g', -1, 32), 64)
		return blankIfNaN(x)
	case parquet.Double:
		return blankIfNaN(v.Double())
	default:
		return v.String()
	}
}

func blankIfNaN(x float64) any {
	if math.IsNaN(x) {
		return nil
	}
	return x
}
