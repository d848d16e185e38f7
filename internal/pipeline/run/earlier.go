package run

// This file decides what a job does with the files of earlier releases. A file with values that may be wrong
// counts as not being there, so its work is done again. Any other file of the study is used.

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/sinks"
)

// History is what a study knows about the files that earlier releases wrote for it.
type History interface {
	// Outdates reports whether the release with the given [results.Revision] may have got a value of the study
	// wrong.
	Outdates(revision int) bool
	// Restater returns a function that gives a stored row the present columns.
	Restater(stored, present []sinks.Column) (func(row []any) []any, error)
}

// outdated reports whether a stored file of the job's study may have wrong values, judging by the file's metadata.
func (j *Job) outdated(metadata map[string]string) bool {
	revision := results.RevisionOf(metadata)
	if metadata == nil || revision >= results.Revision {
		return false
	}
	if _, known := j.outdates[revision]; !known {
		j.outdates[revision] = j.work.History.Outdates(revision)
	}
	return j.outdates[revision]
}

// OutdatedNotice says why a file, or a folder of shards, does not count.
func OutdatedNotice(path string) string {
	return path + " holds values that an earlier release of finetti may have got wrong (see CHANGELOG.md), so they need to be computed again"
}

// storedRows opens a finished file of the job's study, and gives its rows the columns of the present schema.
func (j *Job) storedRows(path string, present sinks.Schema) (iter.Seq2[[]any, error], error) {
	file, err := sinks.Open(path)
	switch {
	case err != nil:
		return nil, err
	case file.Metadata[sinks.HashKey] == present.Metadata[sinks.HashKey] && slices.Equal(file.Columns, present.Columns):
		return file.Rows(), nil
	case file.Metadata[sinks.HashKey] == present.Metadata[sinks.HashKey] || !results.SameStudy(file.Metadata, present.Metadata):
		return nil, errors.New(path + " has other columns than the study")
	}
	restate, err := j.work.History.Restater(file.Columns, present.Columns)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return func(yield func([]any, error) bool) {
		for row, err := range file.Rows() {
			if err == nil {
				row = restate(row)
			}
			if !yield(row, err) {
				return
			}
		}
	}, nil
}
