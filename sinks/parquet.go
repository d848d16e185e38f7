package sinks

import (
	"io"
	"maps"
	"os"
	"slices"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/finetti/finetti/internal/base/columnar"
)

// rowGroupRows limits the number of rows that are held in memory. Much smaller groups would not save
// memory, because the footer describes every group and is held until the file is closed.
const rowGroupRows = 1 << 17

type parquetEncoder struct {
	writer *parquet.GenericWriter[any]
	batch  [64]parquet.Row
	held   int            // rows in batch
	pages  *summingWriter // nil if the file gets no checksum
}

// orderedGroup keeps its columns in our order; parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// pageCodec is zstd with a window of one page. The default window takes 16 MB of memory.
type pageCodec struct {
	compress.Codec
	encoder *zstd.Encoder
}

func (c pageCodec) Encode(dst, src []byte) ([]byte, error) {
	return c.encoder.EncodeAll(src, dst[:0]), nil
}

func parquetNode(t Type) parquet.Node {
	switch t {
	case Float:
		return parquet.Leaf(parquet.DoubleType)
	case Int:
		return parquet.Leaf(parquet.Int64Type)
	case Bool:
		return parquet.Leaf(parquet.BooleanType)
	default:
		return parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
	}
}

func newParquet(w io.Writer, schema Schema) (encoder, error) {
	root := orderedGroup{Group: parquet.Group{}}
	for _, c := range schema.Columns {
		node := parquet.Optional(parquetNode(c.Type))
		root.Group[c.Name] = node
		root.fields = append(root.fields, parquet.Group{c.Name: node}.Fields()...)
	}
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest),
		zstd.WithWindowSize(parquet.DefaultPageBufferSize), zstd.WithEncoderConcurrency(1),
		zstd.WithEncoderCRC(false), zstd.WithZeroFrames(true), zstd.WithLowerEncoderMem(true))
	if err != nil {
		return nil, err
	}
	options := []parquet.WriterOption{
		parquet.NewSchema("results", root),
		parquet.Compression(pageCodec{&parquet.Zstd, encoder}),
		parquet.MaxRowsPerRowGroup(rowGroupRows),
	}
	for _, key := range slices.Sorted(maps.Keys(schema.Metadata)) {
		options = append(options, parquet.KeyValueMetadata(key, schema.Metadata[key]))
	}
	e := new(parquetEncoder)
	if schema.Metadata[shardKey] != "" {
		e.pages = &summingWriter{to: w}
		w = e.pages
		options = append(options, parquet.WriteBufferSize(0)) // so that every page has passed before the footer
	}
	e.writer = parquet.NewGenericWriter[any](w, options...)
	return e, nil
}

func (e *parquetEncoder) write(row []any) error {
	values := e.batch[e.held][:0]
	for column, cell := range row {
		value, defined := parquet.NullValue(), 1
		switch v := cell.(type) {
		case float64:
			value = parquet.DoubleValue(v)
		case int64:
			value = parquet.Int64Value(v)
		case bool:
			value = parquet.BooleanValue(v)
		case string:
			value = parquet.ValueOf(cell)
		default:
			defined = 0
		}
		values = append(values, value.Level(0, defined, column))
	}
	e.batch[e.held] = values
	e.held++
	if e.held < len(e.batch) {
		return nil
	}
	return e.flush()
}

func (e *parquetEncoder) flush() error {
	_, err := e.writer.WriteRows(e.batch[:e.held])
	e.held = 0
	return err
}

func (e *parquetEncoder) close() error {
	if err := e.flush(); err != nil {
		return err
	}
	if e.pages != nil {
		if err := e.writer.Flush(); err != nil {
			return err
		}
		e.writer.SetKeyValueMetadata(checksumKey, e.pages.String())
	}
	return e.writer.Close()
}

var parquetTypes = map[parquet.Kind]Type{parquet.Double: Float, parquet.Int64: Int, parquet.Boolean: Bool}

func openParquet(f *os.File) (*parquet.File, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	return columnar.OpenParquet(f, info.Size())
}

func parquetSchema(f *os.File) (schema Schema, _ error) {
	file, err := openParquet(f)
	if err != nil {
		return schema, err
	}
	for _, field := range file.Schema().Fields() {
		t, known := parquetTypes[field.Type().Kind()]
		if !known {
			t = Text
		}
		schema.Columns = append(schema.Columns, Column{field.Name(), t})
	}
	schema.Metadata = map[string]string{}
	for _, entry := range file.Metadata().KeyValueMetadata {
		schema.Metadata[entry.Key] = entry.Value
	}
	delete(schema.Metadata, checksumKey) // the checksum must not be copied to another file
	return schema, nil
}

func parquetRows(f *os.File, _ []Column, visit func([]any) bool) error {
	file, err := openParquet(f)
	if err != nil {
		return err
	}
	return columnar.ParquetRows(file, columnar.ParquetCell, visit)
}
