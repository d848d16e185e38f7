package run

import (
	"errors"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// output is a sink that counts its rows, and keeps the first few.
type output struct {
	sinks.Sink
	rows   int64
	wanted int
	head   [][]any
}

func (o *output) Write(row []any) error {
	o.note(row)
	return o.Sink.Write(row)
}

func (o *output) note(row []any) {
	o.rows++
	if len(o.head) < o.wanted {
		o.head = append(o.head, slices.Clone(row))
	}
}

// outputs holds an output for each of a job's tables.
type outputs []*output

// sinks returns the outputs as n sinks, padded with nil.
func (all outputs) sinks(n int) []sinks.Sink {
	tables := make([]sinks.Sink, n)
	for i, o := range all {
		tables[i] = o
	}
	return tables
}

// commit finishes any second file before the rows, so that whoever sees the rows has both files.
func (all outputs) commit() error {
	var errs []error
	for _, o := range slices.Backward(all) {
		errs = append(errs, o.Commit())
	}
	return errors.Join(errs...)
}

func (all outputs) discard() {
	for _, o := range all {
		o.Discard()
	}
}

func (all outputs) outcome(paths []string, tally study.Tally) Outcome {
	outcome := Outcome{Tally: tally, Paths: paths, Head: all[0].head}
	for _, o := range all {
		outcome.Rows = append(outcome.Rows, o.rows)
	}
	return outcome
}
