package sinks_test

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/sinks"
)

func schema(hash string) sinks.Schema {
	return sinks.Schema{ // not in the order of their names
		Columns:  []sinks.Column{{"scenario", sinks.Int}, {"ruin", sinks.Float}, {"name", sinks.Text}, {"best", sinks.Bool}},
		Metadata: map[string]string{sinks.HashKey: hash, "study": "[model]\n# é\n"},
	}
}

var (
	extensions = []string{".parquet", ".arrow", ".csv"}
	rows       = [][]any{
		{int64(0), 0.0, "a, \"b\"", false},
		{int64(1), math.Inf(1), "=1+1", true},
		{int64(2), 1.25e-300, nil, nil},
		{nil, nil, "é", true},
	}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func write(path, hash string, options sinks.Options, rows ...[]any) error {
	sink, err := sinks.Create(path, schema(hash), options)
	if err != nil {
		return err
	}
	defer sink.Discard()
	for _, row := range rows {
		if err := sink.Write(row); err != nil {
			return err
		}
	}
	return sink.Commit()
}

func written(t *testing.T, ext string, rows ...[]any) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "out"+ext)
	if err := write(path, "a", sinks.Options{}, rows...); err != nil {
		t.Fatal(err)
	}
	if got := must(sinks.ReadSchema(path)); !reflect.DeepEqual(got, schema("a")) {
		t.Errorf("metadata %v", got)
	}
	return path
}

func readParquet(t *testing.T, path string) (names []string, rows [][]any) {
	data := string(must(os.ReadFile(path)))
	file := must(parquet.OpenFile(strings.NewReader(data), int64(len(data))))
	for _, field := range file.Schema().Fields() {
		names = append(names, field.Name())
	}
	for i, group := range file.RowGroups() {
		if codec := file.Metadata().RowGroups[i].Columns[0].MetaData.Codec; codec != format.Zstd {
			t.Errorf("compressed with %v", codec)
		}
		reader, one := group.Rows(), make([]parquet.Row, 1)
		for range group.NumRows() {
			if _, err := reader.ReadRows(one); err != nil && !errors.Is(err, io.EOF) {
				t.Fatal(err)
			}
			row := make([]any, len(names))
			for c, v := range one[0] {
				if !v.IsNull() {
					row[c] = map[parquet.Kind]any{parquet.Int64: v.Int64(), parquet.Double: v.Double(), parquet.Boolean: v.Boolean(), parquet.ByteArray: v.String()}[v.Kind()]
				}
			}
			rows = append(rows, row)
		}
	}
	return names, rows
}

func readArrow(_ *testing.T, path string) (names []string, rows [][]any) {
	reader := must(ipc.NewFileReader(strings.NewReader(string(must(os.ReadFile(path))))))
	for _, field := range reader.Schema().Fields() {
		names = append(names, field.Name)
	}
	for i := range reader.NumRecords() {
		batch := must(reader.RecordBatchAt(i))
		for r := range int(batch.NumRows()) {
			row := make([]any, len(names))
			for c, column := range batch.Columns() {
				row[c] = column.GetOneForMarshal(r)
				if floats, ok := column.(*array.Float64); ok && column.IsValid(r) {
					row[c] = floats.Value(r)
				}
			}
			rows = append(rows, row)
		}
	}
	return names, rows
}

func TestRowsComeBack(t *testing.T) {
	many := append([][]any{}, rows...)
	for i := range 140_000 { // more than one row group or batch
		many = append(many, []any{int64(i), float64(i) / 7, "ok", i%2 == 0})
	}
	for ext, read := range map[string]func(*testing.T, string) ([]string, [][]any){".parquet": readParquet, ".arrow": readArrow} {
		for _, want := range [][][]any{nil, many} {
			names, got := read(t, written(t, ext, want...))
			if strings.Join(names, " ") != "scenario ruin name best" || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: columns %v, %d rows starting %v", ext, names, len(got), got[:min(len(got), 4)])
			}
		}
		if _, got := read(t, written(t, ext, []any{nil, math.NaN(), nil, nil})); got[0][1] != nil {
			t.Errorf("%s: NaN became %v", ext, got[0][1])
		}
	}
}

func TestCSV(t *testing.T) {
	const want = "scenario,ruin,name,best\n0,0.0,\"a, \"\"b\"\"\",false\n1,inf,'=1+1,true\n2,1.25e-300,,\n,,é,true\n"
	if got := string(must(os.ReadFile(written(t, ".CSV", rows...)))); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestAFailedTableLeavesNothing(t *testing.T) {
	for _, ext := range extensions {
		dir := t.TempDir()
		err := write(filepath.Join(dir, "out"+ext), "a", sinks.Options{}, rows[0], []any{int64(1), int64(3), nil, nil})
		if left := must(os.ReadDir(dir)); err == nil || !strings.Contains(err.Error(), "column ruin holds float64, not int64") || len(left) > 0 {
			t.Errorf("%s: %v, leaving %v", ext, err, left)
		}
	}
}

func TestOnlyTheSameStudyIsReplaced(t *testing.T) {
	for _, ext := range extensions {
		path := written(t, ext, rows...)
		refused := func(hash string) {
			t.Helper()
			before := must(os.ReadFile(path))
			if err := write(path, hash, sinks.Options{}); !errors.Is(err, sinks.ErrExists) || string(must(os.ReadFile(path))) != string(before) {
				t.Errorf("%s: got %v", ext, err)
			}
		}
		refused("b")
		if err := errors.Join(write(path, "a", sinks.Options{}), write(path, "b", sinks.Options{Force: true})); err != nil {
			t.Error(err)
		}
		refused("a")
		if err := os.WriteFile(path, []byte("saved over it"), 0o666); err != nil {
			t.Fatal(err)
		}
		refused("b")
	}
}

func TestANameTakenDuringTheRunCostsNeitherResult(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out.parquet")
	slow := must(sinks.Create(path, schema("slow"), sinks.Options{}))
	if early := must(filepath.Glob(filepath.Join(dir, "*.parquet"))); len(early) > 0 {
		t.Errorf("%v is visible before Commit", early)
	}
	if err := write(path, "quick", sinks.Options{}); err != nil {
		t.Fatal(err)
	}
	err := slow.Commit()
	kept := must(filepath.Glob(filepath.Join(dir, "out.*.parquet")))
	if len(kept) != 1 || !errors.Is(err, sinks.ErrExists) || !strings.Contains(err.Error(), kept[0]) ||
		must(sinks.ReadSchema(kept[0])).Metadata[sinks.HashKey] != "slow" || must(sinks.ReadSchema(path)).Metadata[sinks.HashKey] != "quick" {
		t.Errorf("got %v and %v", err, kept)
	}
}

func readBack(t *testing.T, path string) (rows [][]any) {
	t.Helper()
	for row, err := range must(sinks.Open(path)).Rows() {
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, slices.Clone(row))
	}
	return rows
}

func TestOpenGivesBackWhatWasWritten(t *testing.T) {
	want := append(slices.Clone(rows), []any{nil, nil, nil, nil}, []any{int64(-1), math.Inf(-1), " two;\nlines ", nil})
	for _, ext := range extensions {
		path := written(t, ext, want...)
		if got := readBack(t, path); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v", ext, got)
		}
		if err := os.Truncate(path, 40); err != nil {
			t.Fatal(err)
		}
		if _, err := sinks.Open(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: a torn file gave %v", ext, err)
		}

		path = filepath.Join(t.TempDir(), "one"+ext)
		if _, err := sinks.Open(path); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("%s: an absent file gave %v", ext, err)
		}
		sink := must(sinks.Create(path, sinks.Schema{Columns: []sinks.Column{{"x", sinks.Float}}}, sinks.Options{}))
		if err := errors.Join(sink.Write([]any{nil}), sink.Write([]any{0.5}), sink.Commit()); err != nil {
			t.Fatal(err)
		}
		if got := readBack(t, path); !reflect.DeepEqual(got, [][]any{{nil}, {0.5}}) {
			t.Errorf("%s: one column gave %v", ext, got)
		}
	}
}

func TestColumnsThatCouldNotComeBackAreRefused(t *testing.T) {
	for _, ext := range extensions {
		for _, columns := range [][]sinks.Column{nil, {{"x", sinks.Float}, {"x", sinks.Int}}, {{"x", sinks.Type(9)}}} {
			if _, err := sinks.Create(filepath.Join(t.TempDir(), "out"+ext), sinks.Schema{Columns: columns}, sinks.Options{}); err == nil {
				t.Errorf("%s: %v was taken", ext, columns)
			}
		}
	}
}

// Another run's tidying may come after any step of a commit.
func TestRowsOutliveTheTidyingOfTheirHiddenFile(t *testing.T) {
	usual := staging.AfterStep
	defer func() { staging.AfterStep = usual }()
	for _, ext := range extensions {
		for at := 1; at <= 3; at++ {
			path := written(t, ext, rows[0])
			steps := 0
			staging.AfterStep = func() {
				steps++
				if steps == at {
					staging.Tidy(path, "a")
				}
			}
			err := write(path, "a", sinks.Options{Force: true}, rows...)
			staging.AfterStep = usual
			if got := readBack(t, path); err != nil || !reflect.DeepEqual(got, rows) {
				t.Errorf("%s, tidied after step %d: got %v, %v", ext, at, got, err)
			}
		}
	}
}

func TestAReplacedFileIsNotReadWithTheOldSchema(t *testing.T) {
	for _, extension := range []string{".parquet", ".arrow", ".csv"} {
		path := filepath.Join(t.TempDir(), "results"+extension)
		save := func(column sinks.Column, cell any) {
			sink, err := sinks.Create(path, sinks.Schema{Columns: []sinks.Column{column}}, sinks.Options{Force: true})
			if err != nil || sink.Write([]any{cell}) != nil || sink.Commit() != nil {
				t.Fatal(err)
			}
		}
		save(sinks.Column{Name: "x", Type: sinks.Int}, int64(1))
		reader, err := sinks.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		save(sinks.Column{Name: "another name", Type: sinks.Text}, "some text")
		for _, err = range reader.Rows() {
			break
		}
		if err == nil || !strings.Contains(err.Error(), "changed while it was being read") {
			t.Errorf("%s: got %v", extension, err)
		}
	}
}
