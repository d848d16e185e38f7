package sinks

import (
	"crypto/sha256"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/staging"
)

type csvEncoder struct {
	out    io.Writer
	writer *csv.Writer
	record []string
}

// NewCSV returns a Sink that writes CSV to w as it goes, without the metadata.
func NewCSV(w io.Writer, schema Schema) (Sink, error) {
	if err := schema.check(); err != nil {
		return nil, err
	}
	e, err := newCSV(w, schema)
	if err != nil {
		return nil, err
	}
	return &stream{encoder: e, columns: schema.Columns}, nil
}

func newCSV(w io.Writer, schema Schema) (encoder, error) {
	e := &csvEncoder{out: w, writer: csv.NewWriter(w)}
	for _, c := range schema.Columns {
		e.record = append(e.record, notation.Guarded(c.Name))
	}
	return e, e.writer.Write(e.record)
}

func (e *csvEncoder) write(row []any) error {
	for i, cell := range row {
		switch v := cell.(type) {
		case float64:
			// A whole float keeps its point, so that readers infer the right type.
			e.record[i] = notation.FormatNumber(v)
			if v == math.Trunc(v) && math.Abs(v) < 1e15 {
				e.record[i] += ".0"
			}
		case int64:
			e.record[i] = strconv.FormatInt(v, 10)
		case bool:
			e.record[i] = strconv.FormatBool(v)
		case string:
			e.record[i] = notation.Guarded(v)
		default:
			e.record[i] = ""
		}
	}
	if len(e.record) == 1 && e.record[0] == "" { // readers would skip an empty line
		e.writer.Flush()
		_, err := io.WriteString(e.out, "\"\"\n")
		return err
	}
	return e.writer.Write(e.record)
}

func (e *csvEncoder) close() error {
	e.writer.Flush()
	return e.writer.Error()
}

// csvLabel is the content of the file beside a CSV file, which holds the metadata and the types of
// the columns. Its checksum shows whether the CSV file has since been changed or replaced.
type csvLabel struct {
	Metadata map[string]string `json:"metadata"`
	Columns  [][2]string       `json:"columns"` // name and type
	SHA256   string            `json:"sha256"`
}

const labelSuffix = ".meta.json"

func checksum(f *os.File) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, io.NewSectionReader(f, 0, math.MaxInt64))
	return hex.EncodeToString(hash.Sum(nil)), err
}

func labelCSV(f *os.File, path string, schema Schema) (undo func(), _ error) {
	sum, err := checksum(f)
	if err != nil {
		return nil, err
	}
	label := csvLabel{Metadata: schema.Metadata, SHA256: sum}
	for _, c := range schema.Columns {
		label.Columns = append(label.Columns, [2]string{c.Name, c.Type.String()})
	}
	text, _ := json.MarshalIndent(label, "", "  ") // strings always encode
	write := func(text []byte) error {
		return staging.WriteFile(path, schema.Metadata[HashKey], path+labelSuffix, text)
	}
	old, noOld := os.ReadFile(path + labelSuffix)
	undo = func() { // the caller reports the error that made it undo
		if noOld == nil {
			_ = write(old)
		} else {
			_ = os.Remove(path + labelSuffix)
		}
	}
	return undo, write(append(text, '\n'))
}

func csvSchema(f *os.File) (schema Schema, _ error) {
	text, err := os.ReadFile(f.Name() + labelSuffix)
	if err != nil {
		return schema, err
	}
	var label csvLabel
	if err := json.Unmarshal(text, &label); err != nil {
		return schema, err
	}
	sum, err := checksum(f)
	if err == nil && sum != label.SHA256 {
		return schema, errors.New(f.Name() + " has changed since it was written")
	}
	for _, c := range label.Columns {
		schema.Columns = append(schema.Columns, Column{c[0], Type(slices.Index(typeNames, c[1]))})
	}
	schema.Metadata = label.Metadata
	return schema, err
}

// csvRows reads the cells exactly as they were written, without trimming text or skipping empty rows.
func csvRows(f *os.File, columns []Column, visit func([]any) bool) error {
	reader := csv.NewReader(f)
	reader.FieldsPerRecord = len(columns)
	reader.ReuseRecord = true
	cells := make([]any, len(columns))
	_, err := reader.Read() // the header
	for err == nil {
		if err = readCSVRow(reader, columns, cells); err == nil && !visit(cells) {
			return nil
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func readCSVRow(reader *csv.Reader, columns []Column, cells []any) error {
	record, err := reader.Read()
	for i := 0; err == nil && i < len(record); i++ {
		cells[i], err = parseCell(record[i], columns[i].Type)
	}
	return err
}

func parseCell(text string, t Type) (any, error) {
	switch {
	case text == "":
		return nil, nil
	case t == Float:
		return strconv.ParseFloat(text, 64)
	case t == Int:
		return strconv.ParseInt(text, 10, 64)
	case t == Bool:
		return strconv.ParseBool(text)
	}
	return notation.Unguarded(text), nil
}
