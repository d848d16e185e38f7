package run

import (
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// readFinished returns the outcome of the run that made the finished files, and clears away what that run left
// behind. If the files cannot be read it clears nothing, since a checkpoint may then be the only copy of the
// results.
func (j *Job) readFinished(state State) (Outcome, error) {
	var tally study.Tally
	read := make(outputs, len(j.tables))
	for i, t := range j.tables {
		read[i] = &output{wanted: j.settings.Head}
		count := counter(&tally, t.schema, i)
		err := j.readRows(t, func(row []any) {
			count(row)
			read[i].note(row)
		})
		if err != nil {
			return Outcome{}, unreadable(err)
		}
	}
	outcome := read.outcome(j.Paths(), tally)
	outcome.Earlier = state
	j.tidy(state)
	return outcome, nil
}

func unreadable(err error) error { return fmt.Errorf("%w; compute it again with --force", err) }

func (j *Job) readRows(t table, visit func(row []any)) error {
	rows, err := j.storedRows(t.path, t.schema)
	if err != nil {
		return err
	}
	for row, err := range rows {
		if err != nil {
			return err
		}
		visit(row)
	}
	return nil
}

func statusColumn(s sinks.Schema) int {
	return slices.IndexFunc(s.Columns, func(c sinks.Column) bool { return c.Name == "status" })
}

// counter returns a function that adds a stored row of the given table to a tally. In a trace, only the points
// that failed count.
func counter(tally *study.Tally, stored sinks.Schema, table int) func([]any) {
	at := statusColumn(stored)
	if at < 0 { // the tables of policies have no status
		return func([]any) {}
	}
	return func(cells []any) {
		index, _ := cells[0].(int64)
		status, _ := cells[at].(string)
		message, _ := cells[at+1].(string)
		row := schema.Row{Index: index, Status: model.Status(status), Message: message}
		if table == 0 {
			tally.Count(row)
		} else if row.Status == model.Failed {
			tally.Fault(row)
		}
	}
}

// tidy removes what killed runs have left beside a finished output, except the
// checkpoints of a forced run that is yet to replace it.
func (j *Job) tidy(state State) {
	if !state.Finished {
		return
	}
	j.tidyHiddenFiles()
	for _, c := range j.checkpoints() {
		if !j.yetToReplace(c, state) {
			_ = staging.Remove(c.Path) // a checkpoint that stays does no harm
		}
	}
	staging.Vacate(j.tables[0].path)
}

// tidyHiddenFiles removes the unfinished tables of killed runs. Their names come from the
// hash of the study, and an earlier release's hash is known from its checkpoints.
func (j *Job) tidyHiddenFiles() {
	hashes := map[string]bool{j.metadata()[sinks.HashKey]: true}
	for _, c := range j.checkpoints() {
		hashes[c.Metadata[sinks.HashKey]] = true
	}
	for hash := range hashes {
		for _, t := range j.tables {
			staging.Tidy(t.path, hash)
		}
	}
}

// replacesKey is the metadata entry that holds the [identity] of the file which a forced run is to replace. It
// stands in the forced run's checkpoint, or in its plan of shards.
const replacesKey = "replaces"

// identity describes the file at a path, so that it can be told from a later file at the same path, and from no
// file. A digest of the content would not do, since a forced run often writes the same bytes again.
func identity(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return "no file"
	}
	return fmt.Sprintf("%d bytes, modified at %d ns", info.Size(), info.ModTime().UnixNano())
}

// replacing returns the metadata for the checkpoint of a forced run.
func replacing(metadata map[string]string, path string) map[string]string {
	metadata = maps.Clone(metadata)
	metadata[replacesKey] = identity(path)
	return metadata
}

// yetToReplace reports whether a checkpoint is the work of a forced run that has not committed.
func (j *Job) yetToReplace(c checkpoint.Stored, state State) bool {
	output := j.tables[0].path
	switch {
	case c.Metadata == nil || j.outdated(c.Metadata): // a forced run would not use such a checkpoint
		return false
	case results.RevisionOf(c.Metadata) == 0: // the first release did not record what it was to replace
		return state.Finished && newer(c.Path, output)
	}
	return c.Metadata[replacesKey] == identity(output)
}

func newer(path, than string) bool {
	a, errA := os.Stat(path)
	b, errB := os.Stat(than)
	return errA == nil && errB == nil && a.ModTime().After(b.ModTime())
}
