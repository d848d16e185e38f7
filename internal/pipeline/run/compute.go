package run

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// minCheckpointAge is how long a run must have lasted for --fail-fast to keep its checkpoint. A shorter run's work
// is given up, so that the checkpoint is not in the way once the study has been mended.
const minCheckpointAge = 5 * time.Second

// Attempt is what a computation is given.
type Attempt struct {
	// Tables has a sink for each schema of the work. The sink is nil for a second file that is not written.
	Tables     []sinks.Sink
	Checkpoint pool.Checkpoint // nil if the job keeps no checkpoint
	// Found is the number of results that the checkpoint has from earlier runs.
	Found int64
	// Warnings are about stored work that is damaged or outdated, and so is done again.
	Warnings []string
	// Retried, if not nil, holds the only scenarios to compute. The job fills in the rows of the other scenarios.
	Retried map[int64]bool
}

// Apply returns the options with the attempt's checkpoint, and limited to the scenarios that the attempt retries.
func (a Attempt) Apply(options pool.Options) pool.Options {
	options.Checkpoint = a.Checkpoint
	if a.Retried != nil {
		options.Only = func(scenario int64) bool { return a.Retried[scenario] }
	}
	return options
}

// Compute writes the rows of a job. The job commits them afterwards.
type Compute func(context.Context, Attempt) (study.Tally, error)

// Outcome is what a run did.
type Outcome struct {
	Tally study.Tally
	Paths []string // the files, as [Job.Paths] lists them
	Rows  []int64  // the number of rows in each file
	Head  [][]any  // the first rows
	// Earlier is the state of the output if another run had finished it, and otherwise zero.
	Earlier State
	// Kept is whether, after an error, a checkpoint holds the unfinished work.
	Kept bool
}

// Run does the work, or as much of it as is left.
//
// It first commits any second file, then commits the rows, and last removes the checkpoints. A run that is killed
// between any two of these steps can be run again.
func (j *Job) Run(ctx context.Context, compute Compute) (Outcome, error) {
	if err := j.spareInputs(false); err != nil {
		return Outcome{}, err
	}
	state, err := j.enter()
	if err != nil {
		return Outcome{}, err
	}
	replace := j.settings.Force || state.Replacing
	var attempt Attempt
	if !replace && state.Outdated != "" {
		attempt.Warnings = append(attempt.Warnings, OutdatedNotice(state.Outdated))
	}
	if state.Finished && !replace {
		compute, err = j.retrying(compute)
		if err != nil {
			return Outcome{}, err
		}
		if compute == nil {
			return j.readFinished(state)
		}
	}
	outputs, err := j.open(replace)
	if err != nil {
		return Outcome{}, err
	}
	defer staging.Vacate(j.tables[0].path)
	defer outputs.discard()
	attempt.Tables = outputs.sinks(len(j.work.Schemas))
	journal, err := j.resume(replace)
	if err != nil {
		return Outcome{}, err
	}
	if journal != nil {
		attempt.Checkpoint = journal
		attempt.Found = journal.Found
		for _, path := range journal.Torn {
			attempt.Warnings = append(attempt.Warnings, "the end of "+path+" is torn or corrupt; that part is computed again")
		}
	}

	began := time.Now()
	tally, err := compute(ctx, attempt)
	if err == nil && replace && journal != nil && len(j.tables) > 1 {
		// A kill between the two renames leaves a new file beside an old file. Only the checkpoint then tells the
		// next run that it has a replacement to finish.
		err = journal.Persist()
	}
	if err == nil {
		err = outputs.commit()
	} else if j.streams() {
		_ = outputs[0].Commit() // end on a whole row; the run's error is the one to report
	}
	if err == nil {
		if journal != nil {
			j.tidyHiddenFiles()
			journal.Remove()
		} else {
			j.tidy(j.State())
		}
		return outputs.outcome(j.Paths(), tally), nil
	}

	outputs.discard() // on a full disk, this may make room for the checkpoint
	stopped := ctx.Err() != nil
	kept := j.closeCheckpoint(journal, j.settings.FailFast && !stopped && time.Since(began) < minCheckpointAge)
	if !stopped && !state.Finished {
		if now := j.State(); now.Finished { // another run finished the output, and its tidying may have made this run fail
			return j.readFinished(now)
		}
	}
	return Outcome{Kept: kept}, err
}

// closeCheckpoint closes the checkpoint of a run that failed, and reports whether the checkpoint holds any work.
// The checkpoint of a brief run is removed, unless it holds the work of earlier runs.
func (j *Job) closeCheckpoint(journal *checkpoint.Journal, brief bool) (kept bool) {
	if journal == nil {
		return false
	}
	if brief && journal.Found == 0 {
		journal.Remove()
		return false
	}
	saved := journal.Close()
	return saved || journal.Found > 0
}

// Check reports what would keep the job from writing its files. It leaves no file behind.
func (j *Job) Check() error {
	if err := j.spareInputs(false); err != nil {
		return err
	}
	replace := j.settings.Force || j.State().Replacing
	switch {
	case j.streams() || j.settings.Shard.Count > 0 && replace:
		return nil
	case j.settings.Shard.Count > 0: // a shard's folder may not exist yet, so its files cannot be opened
		return j.checkFolder(j.Folder().Sample())
	}
	outputs, err := j.open(replace || j.plansToReplace())
	outputs.discard()
	return err
}

// checkFolder refuses a folder of shards that belongs to another run, judging by one of its files. That file is at
// path, and has the metadata found.
func (j *Job) checkFolder(path string, found map[string]string) error {
	if found == nil {
		return nil
	}
	if err := shard.Mismatch(path, found, j.metadata(), j.settings.Shard.Count); err != nil {
		return Conflict{err, fmt.Sprintf("name another output with -o, or remove %s and any %s", j.Folder(), j.Folder().Work())}
	}
	return nil
}

// enter returns the job's state, and prepares the folders of a shard. It lists the folder only once, since
// thousands of tasks may be listing the same folder.
func (j *Job) enter() (State, error) {
	if j.settings.Shard.Count == 0 {
		return j.State(), nil
	}
	folder := j.Folder()
	entries, _ := folder.Entries() // if the folder cannot be read, writing to it will report the fault
	conflict := j.checkFolder(folder.SampleFrom(entries))
	if conflict != nil && !j.settings.Force {
		if state := j.State(); !state.Finished && !state.Replacing {
			return state, conflict
		}
	}
	if err := folder.MoveCheckpoints(j.settings.Shard, entries); err != nil {
		return State{}, err
	}
	err := makeFolder(string(folder))
	if err == nil && len(j.tables) > 1 {
		err = os.MkdirAll(filepath.Dir(j.tables[1].path), 0o777)
	}
	return j.State(), err
}

// makeFolder makes one folder. If its parent is missing too, the path is probably mistyped, so that is an error.
func makeFolder(path string) error {
	if err := os.Mkdir(path, 0o777); err != nil && !errors.Is(err, os.ErrExist) {
		return fmt.Errorf("cannot make the folder %s: %w", path, errors.Unwrap(err))
	}
	return nil
}

// open starts the job's files. This shows whether they can be written before anything is computed.
func (j *Job) open(replace bool) (outputs, error) {
	var all outputs
	for _, t := range j.tables {
		sink, err := j.create(t, replace)
		if err != nil {
			all.discard()
			return nil, err
		}
		all = append(all, &output{Sink: sink})
	}
	all[0].wanted = j.settings.Head
	return all, nil
}

func (j *Job) create(t table, replace bool) (sinks.Sink, error) {
	if j.streams() {
		return sinks.NewCSV(j.settings.Stdout, t.schema)
	}
	sink, err := sinks.Create(t.path, t.schema, sinks.Options{Force: replace})
	if !errors.Is(err, sinks.ErrExists) {
		return sink, err
	}
	found, _ := sinks.ReadSchema(t.path)                 // if the file has no schema, the message does not say how it differs
	if results.Same(found.Metadata, t.schema.Metadata) { // the file belongs to this study, under the hash of an earlier release
		return sinks.Create(t.path, t.schema, sinks.Options{Force: true})
	}
	reason := fmt.Errorf("%w%s", err, results.Changes(found.Metadata, t.schema.Metadata))
	return nil, Conflict{reason, "name another file with -o, or replace it with --force"}
}

// resume opens the checkpoint, if the job has one.
func (j *Job) resume(replace bool) (*checkpoint.Journal, error) {
	if !j.work.Resumable || j.streams() {
		return nil, nil
	}
	rows := j.tables[0]
	metadata := rows.schema.Metadata
	if replace {
		metadata = replacing(metadata, rows.path)
		if err := j.removeUnwantedCheckpoints(); err != nil {
			return nil, err
		}
	}
	journal, err := checkpoint.Open(rows.path, metadata, j.settings.Force, j.outdated)
	if err != nil {
		return nil, Conflict{err, "undo the change to go on with it, name another output with -o, or start again with --force"}
	}
	return journal, nil
}

// removeUnwantedCheckpoints removes the study's checkpoints before the output is replaced. A forced run removes
// them all. A run that goes on with a stopped forced run keeps the checkpoints of that forced run.
func (j *Job) removeUnwantedCheckpoints() error {
	for _, c := range j.checkpoints() {
		if !j.settings.Force && j.yetToReplace(c, j.stateOfOutput()) {
			continue
		}
		if err := staging.Remove(c.Path); err != nil && !errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("cannot remove %s: %w", c.Path, errors.Unwrap(err))
		}
	}
	return nil
}
