package main

import (
	"fmt"
	"slices"

	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// recount reports on finished files as the run that made them did.
func (j *job) recount() error {
	var tally study.Tally
	j.shown.reset()
	for table, f := range j.files {
		f.Sink, f.rows = nowhere{}, 0
		if err := readBack(f.path, j.tables()[table], counter(&tally, f.schema, table)); err != nil {
			return exitError{exitFailed, fmt.Errorf("%w; compute it again with --force", err)}
		}
	}
	j.answer()
	say(j.stderr, "", j.files[0].path+" is finished already; --force computes it again")
	return conclude(j.stderr, sweep.Summary(tally))
}

func readBack(path string, sink sinks.Sink, visit func([]any)) error {
	file, err := results.Open(path)
	if err != nil {
		return err
	}
	for row, err := range file.Rows() {
		if err != nil {
			return err
		}
		visit(row)
		_ = sink.Write(row) // it goes nowhere
	}
	return nil
}

// counter returns what adds a stored row to a tally. Of a trace, only the points
// that failed count.
func counter(tally *study.Tally, schema sinks.Schema, table int) func([]any) {
	at := slices.IndexFunc(schema.Columns, func(c sinks.Column) bool { return c.Name == "status" })
	return func(cells []any) {
		index, _ := cells[0].(int64)
		status, _ := cells[at].(string)
		message, _ := cells[at+1].(string)
		if row := (study.Row{Index: index, Status: model.Status(status), Message: message}); table == 0 {
			tally.Count(row)
		} else if row.Status == model.Failed {
			tally.Fault(row)
		}
	}
}

// nowhere is a sink that keeps nothing.
type nowhere struct{}

func (nowhere) Write([]any) error { return nil }
func (nowhere) Commit() error     { return nil }
func (nowhere) Discard()          {}
