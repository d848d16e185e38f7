package sinks

import (
	"io"
	"os"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/finetti/finetti/internal/base/columnar"
)

// A record batch ends when it reaches either of these sizes. The limit on text keeps long cells,
// such as a distribution that is given value by value, within Arrow's 32-bit offsets.
const (
	batchRows      = 1 << 16
	batchTextBytes = 1 << 24
)

var arrowTypes = map[Type]arrow.DataType{
	Float: arrow.PrimitiveTypes.Float64,
	Int:   arrow.PrimitiveTypes.Int64,
	Text:  arrow.BinaryTypes.String,
	Bool:  arrow.FixedWidthTypes.Boolean,
}

type arrowEncoder struct {
	writer          *ipc.FileWriter
	batch           *array.RecordBuilder
	rows, textBytes int
}

func newArrow(w io.Writer, schema Schema) (encoder, error) {
	fields := make([]arrow.Field, len(schema.Columns))
	for i, c := range schema.Columns {
		fields[i] = arrow.Field{Name: c.Name, Type: arrowTypes[c.Type], Nullable: true}
	}
	metadata := arrow.MetadataFrom(schema.Metadata)
	s := arrow.NewSchema(fields, &metadata)
	writer, err := ipc.NewFileWriter(w, ipc.WithSchema(s))
	return &arrowEncoder{writer: writer, batch: array.NewRecordBuilder(memory.DefaultAllocator, s)}, err
}

func (e *arrowEncoder) write(row []any) error {
	for i, cell := range row {
		column := e.batch.Field(i)
		switch v := cell.(type) {
		case float64:
			column.(*array.Float64Builder).Append(v)
		case int64:
			column.(*array.Int64Builder).Append(v)
		case bool:
			column.(*array.BooleanBuilder).Append(v)
		case string:
			column.(*array.StringBuilder).Append(v)
			e.textBytes += len(v)
		default:
			column.AppendNull()
		}
	}
	e.rows++
	if e.rows < batchRows && e.textBytes < batchTextBytes {
		return nil
	}
	return e.flush()
}

func (e *arrowEncoder) flush() error {
	if e.rows == 0 {
		return nil
	}
	e.rows, e.textBytes = 0, 0
	batch := e.batch.NewRecordBatch()
	defer batch.Release()
	return e.writer.Write(batch)
}

func (e *arrowEncoder) close() error {
	defer e.batch.Release()
	if err := e.flush(); err != nil {
		return err
	}
	return e.writer.Close()
}

func arrowSchema(f *os.File) (schema Schema, _ error) {
	reader, err := columnar.OpenArrow(f)
	if err != nil {
		return schema, err
	}
	for _, field := range reader.Schema().Fields() {
		c := Column{field.Name, Text}
		for t, stored := range arrowTypes {
			if arrow.TypeEqual(stored, field.Type) {
				c.Type = t
			}
		}
		schema.Columns = append(schema.Columns, c)
	}
	schema.Metadata = reader.Schema().Metadata().ToMap()
	return schema, reader.Close()
}

func arrowRows(f *os.File, _ []Column, visit func([]any) bool) error {
	reader, err := columnar.OpenArrow(f)
	if err != nil {
		return err
	}
	return columnar.ArrowRows(reader, visit)
}
