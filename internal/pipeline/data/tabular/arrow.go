package tabular

import (
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/finetti/finetti/internal/base/columnar"
)

func withArrow(file *stored, use func(*ipc.FileReader) error) error {
	return file.with(func(f *source) error {
		reader, err := columnar.OpenArrow(f)
		if err != nil {
			return err
		}
		return use(reader)
	})
}

func openArrow(file *stored) (*File, error) {
	t := &File{identity: identity{path: file.path}}
	var meanings []func(cell any) any
	err := withArrow(file, func(reader *ipc.FileReader) error {
		for _, field := range reader.Schema().Fields() {
			t.Columns, meanings = append(t.Columns, Plain(field.Name)), append(meanings, meaningOf(&field))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	t.read = func(yield func(Row) bool) error {
		visit := numbered(yield)
		return withArrow(file, func(reader *ipc.FileReader) error {
			return columnar.ArrowRows(reader, func(cells []any) bool {
				for i, cell := range cells {
					cells[i] = meanings[i](cell)
				}
				return visit(cells)
			})
		})
	}
	return t, nil
}

// meaningOf returns the function that applies a column's time zone, or its kind of pandas period, to a cell.
func meaningOf(field *arrow.Field) func(cell any) any {
	onClock, period := clockOf(field.Type), periodsOf(field)
	return func(cell any) any {
		if t, ok := cell.(time.Time); ok {
			return onClock(t)
		}
		if ordinal, ok := cell.(int64); ok && period != nil {
			return period(ordinal)
		}
		return cell
	}
}

// clock turns a stored timestamp, taken as UTC, into a cell.
type clock func(time.Time) any

// These are the clocks for timestamps that name no time zone. The clock asWritten is for local times, and inUTC is for instants.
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
		return inUTC // the user will be asked to name the zone if it matters
	}
	return func(t time.Time) any { return Instant{t.In(zone)} }
}
