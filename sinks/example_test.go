package sinks_test

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/finetti/finetti/sinks"
)

func writeTable(path string) error {
	schema := sinks.Schema{Columns: []sinks.Column{{Name: "surplus", Type: sinks.Int}, {Name: "ruin_prob", Type: sinks.Float}}}
	sink, err := sinks.Create(path, schema, sinks.Options{})
	if err != nil {
		return err
	}
	defer sink.Discard()
	for _, row := range [][]any{{int64(10), 0.25}, {int64(20), nil}} {
		if err := sink.Write(row); err != nil {
			return err
		}
	}
	return sink.Commit()
}

func printColumn(path, name string) error {
	reader, err := sinks.Open(path)
	if err != nil {
		return err
	}
	column := reader.Column(name)
	for row, err := range reader.Rows() {
		if err != nil {
			return err
		}
		fmt.Println(row[column])
	}
	return nil
}

func Example() {
	folder, err := os.MkdirTemp("", "finetti")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "ruin.parquet")
	if err := writeTable(path); err != nil {
		panic(err)
	}
	if err := printColumn(path, "ruin_prob"); err != nil {
		panic(err)
	}
	// Output:
	// 0.25
	// <nil>
}
