package tabular

import (
	"encoding/base64"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/finetti/finetti/internal/base/columnar"
)

func withParquet(file *stored, use func(*parquet.File) error) error {
	return file.with(func(f *source) error {
		opened, err := columnar.OpenParquet(f, f.info.Size())
		if err != nil {
			return err
		}
		return use(opened)
	})
}

// valueReader turns a stored value that is not null into a cell.
type valueReader func(parquet.Value) any

const listCell Unreadable = "holds a list in each row; write the file with one item in each row, or with each list's sum"

func openParquet(file *stored) (*File, error) {
	t := &File{identity: identity{path: file.path}}
	var readers []valueReader
	err := withParquet(file, func(opened *parquet.File) error {
		fields := recordedFields(opened)
		for _, path := range opened.Schema().Columns() {
			leaf, _ := opened.Schema().Lookup(path...)
			name := strings.Join(path, ".")
			t.otherNames = append(t.otherNames, []string{Plain(name)})
			reader := readerOf(leaf.Node.Type(), fields[name])
			if leaf.MaxRepetitionLevel > 0 {
				reader = func(parquet.Value) any { return listCell }
				if !slices.Contains(t.Columns, Plain(path[0])) {
					name = path[0]
				}
			}
			t.Columns, readers = append(t.Columns, Plain(name)), append(readers, reader)
		}
		t.Len = int(opened.NumRows())
		return nil
	})
	t.read = func(yield func(Row) bool) error {
		cellOf := func(v parquet.Value) any { return readers[v.Column()](v) }
		return withParquet(file, func(opened *parquet.File) error { return columnar.ParquetRows(opened, cellOf, numbered(yield)) })
	}
	t.load = func(table *Table, columns []*Column) error {
		return withParquet(file, func(opened *parquet.File) error { return loadParquet(opened, readers, table, columns) })
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// recordedFields returns the columns as Arrow describes them. Parquet has no place for a time zone
// or for pandas' periods, so pandas, Polars and R record an Arrow schema in the metadata.
func recordedFields(file *parquet.File) map[string]*arrow.Field {
	fields := map[string]*arrow.Field{}
	encoded, _ := file.Lookup("ARROW:schema")
	_ = columnar.Decode("an Arrow schema", func() error { // without one, the user is asked to name the zone
		reader, err := ipc.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
		if err != nil {
			return err
		}
		defer reader.Release()
		for _, field := range reader.Schema().Fields() {
			fields[field.Name] = &field
		}
		return nil
	})
	return fields
}

// readerOf returns the function that gives a column's stored values their logical meaning, such as a
// date or a decimal. Recorded is Arrow's description of the column, or nil.
func readerOf(t parquet.Type, recorded *arrow.Field) valueReader {
	onClock := inUTC
	if recorded != nil {
		onClock = clockOf(recorded.Type)
		if period := periodsOf(recorded); period != nil {
			return func(v parquet.Value) any { return period(v.Int64()) }
		}
	}
	if t.Kind() == parquet.Int96 {
		return func(v parquet.Value) any { return onClock(int96Time(v)) }
	}
	logical := t.LogicalType()
	if logical == nil {
		return columnar.ParquetCell
	}
	switch meaning := logical.Value.(type) {
	case *format.IntType:
		if !meaning.IsSigned {
			return unsignedValue
		}
	case *format.Float16Type:
		return func(parquet.Value) any {
			return Unreadable("is a 16-bit float, which has only three digits; write it as a double")
		}
	case *format.DateType:
		return func(v parquet.Value) any { return time.Unix(secondsInDay*int64(v.Int32()), 0).UTC() }
	case *format.TimestampType:
		if !meaning.IsAdjustedToUTC {
			onClock = asWritten
		}
		tick := int64(meaning.Unit.Value.Duration())
		perSecond := int64(time.Second) / tick
		return func(v parquet.Value) any {
			return onClock(time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*tick).UTC())
		}
	case *format.DecimalType:
		return func(v parquet.Value) any {
			digits := unscaled(v)
			x, _ := strconv.ParseFloat(digits.String()+"e"+strconv.Itoa(-int(meaning.Scale)), 64) // it is a number
			return x
		}
	}
	return columnar.ParquetCell
}

// int96Time reads a timestamp as Spark, Hive and Impala write it: 64 bits for the nanoseconds
// since midnight, and 32 bits for the Julian day.
func int96Time(v parquet.Value) time.Time {
	const julianDayOf1970 = 2_440_588
	words := v.Int96()
	return time.Unix(secondsInDay*(int64(words[2])-julianDayOf1970), int64(words[1])<<32|int64(words[0])).UTC()
}

// unscaled returns a decimal's digits, which are an integer or big-endian two's complement.
func unscaled(v parquet.Value) *big.Int {
	if whole, ok := columnar.ParquetCell(v).(int64); ok {
		return big.NewInt(whole)
	}
	bytes := v.ByteArray()
	digits := new(big.Int).SetBytes(bytes)
	if len(bytes) > 0 && bytes[0] >= 0x80 {
		digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(bytes))))
	}
	return digits
}

// unsignedValue reads an unsigned integer, which Parquet stores in the bits of a signed one.
func unsignedValue(v parquet.Value) any {
	if v.Kind() == parquet.Int32 {
		return int64(v.Uint32())
	}
	if v.Uint64() > math.MaxInt64 {
		return strconv.FormatUint(v.Uint64(), 10)
	}
	return v.Int64()
}
