package tabular

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

func withArrow(file *stored, use func(*ipc.FileReader) error) error {
	open := func(f *source) (*ipc.FileReader, error) { return ipc.NewFileReader(f) }
	return withDecoder(file, "an Arrow file", open, use)
}

func openArrow(file *stored) (*File, error) {
	t := &File{identity: identity{path: file.path}}
	var clocks []clock
	err := withArrow(file, func(reader *ipc.FileReader) error {
		for _, field := range reader.Schema().Fields() {
			t.Columns = append(t.Columns, Plain(field.Name))
			clocks = append(clocks, clockOf(field.Type))
		}
		return nil
	})
	t.read = func(yield func(Row) bool) error {
		return withArrow(file, func(reader *ipc.FileReader) error { return arrowRows(reader, clocks, yield) })
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

func arrowRows(reader *ipc.FileReader, clocks []clock, yield func(Row) bool) error {
	row := Row{Cells: make([]any, len(clocks))}
	var periods []func(int64) any
	for _, field := range reader.Schema().Fields() {
		periods = append(periods, periodsOf(&field))
	}
	for {
		var batch arrow.RecordBatch
		err := decode("an Arrow file", func() (err error) {
			batch, err = reader.Read()
			return atEnd(err)
		})
		if errors.Is(err, errEnd) {
			return nil
		}
		if err != nil {
			return err
		}
		for i := range int(batch.NumRows()) {
			err := decode("an Arrow file", func() error {
				for j, column := range batch.Columns() {
					row.Cells[j] = arrowValue(column, i, clocks[j])
					if ordinal, ok := row.Cells[j].(int64); ok && periods[j] != nil {
						row.Cells[j] = periods[j](ordinal)
					}
				}
				return nil
			})
			row.Line++
			if err != nil || !yield(row) {
				return err
			}
		}
	}
}

func arrowValue(column arrow.Array, i int, onClock clock) any {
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
	case *array.Timestamp:
		return onClock(c.Value(i).ToTime(c.DataType().(*arrow.TimestampType).Unit))
	case *array.Dictionary:
		return arrowValue(c.Dictionary(), c.GetValueIndex(i), onClock)
	}
	text := column.ValueStr(i)
	if id := column.DataType().ID(); arrow.IsFloating(id) || arrow.IsDecimal(id) {
		x, _ := strconv.ParseFloat(text, 64) // it is a number
		return blankIfNaN(x)
	}
	return strings.Clone(text)
}

// clock turns a stored timestamp, taken as UTC, into a cell.
type clock func(time.Time) any

// These are the clocks of timestamps that name no time zone. The first is for local times, and the second for instants.
func asWritten(t time.Time) any { return t }
func inUTC(t time.Time) any     { return Instant{t} }

// clockOf returns the clock of the time zone that a column's type names.
func clockOf(columnType arrow.DataType) clock {
	timestamp, ok := columnType.(*arrow.TimestampType)
	if !ok || timestamp.TimeZone == "" {
		return asWritten
	}
	zone, err := timestamp.GetZone()
	if err != nil {
		return inUTC // for which the user is asked to name the zone
	}
	return func(t time.Time) any { return Instant{t.In(zone)} }
}
