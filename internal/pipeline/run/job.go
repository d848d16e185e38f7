// Package run takes the files of a study from nothing to a finished output: it finds what earlier runs have left,
// goes on from their checkpoints, commits, merges shards and submits the shards that are missing. The command and
// package sweep both use it.
//
//	job.go       a job's files, and the state that they are in
//	compute.go   from opening the files to committing them
//	output.go    the open files
//	finished.go  an output that is there already, and what may be left beside it
//	earlier.go   the files of earlier releases
//	retry.go     computing again only the scenarios that failed
//	shards.go    finding and surveying shards
//	merge.go     joining them
//	status.go    how far a run has got
//	submit.go    sending shards to Slurm
package run

import (
	"cmp"
	"io"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// StandardOutput is the output that stands for CSV on [Settings.Stdout].
const StandardOutput = "-"

// Work describes what a command makes of a study.
type Work struct {
	Schemas   []sinks.Schema // the schema of the rows, and then the schema of any second file
	Scenarios int64
	// Resumable is whether the computation can use a checkpoint.
	Resumable bool
	// Inputs are the files and folders that the study reads. The job never writes to them.
	Inputs  []string
	History History // is consulted only if files of an earlier release are found
}

// Settings are the user's choices for a job.
type Settings struct {
	Output string
	Shard  shard.Shard
	// Force starts afresh, and replaces whatever is there.
	Force bool
	// Retry computes again the scenarios that failed in a finished output.
	Retry    bool
	FailFast bool
	Stdout   io.Writer
	// Head is the number of rows to return in [Outcome.Head].
	Head int
}

// Job is some work, and the files that it goes to.
type Job struct {
	work     Work
	settings Settings
	tables   []table      // the job's files, starting with the rows
	outdates map[int]bool // caches the answers of History, by revision
}

// table is one file of a job.
type table struct {
	path   string
	schema sinks.Schema
}

// New returns a job. It touches no file.
func New(work Work, settings Settings) *Job {
	j := &Job{work: work, settings: settings, outdates: map[int]bool{}}
	for i, schema := range work.Schemas {
		switch {
		case settings.Shard.Count > 0:
			j.tables = append(j.tables, table{j.Folder().Path(settings.Shard, i), shard.Label(schema, settings.Shard)})
		case i == 0:
			j.tables = append(j.tables, table{settings.Output, schema})
		case !j.streams():
			j.tables = append(j.tables, table{SecondFile(settings.Output, study.Command(schema.Metadata["command"])), schema})
		}
	}
	return j
}

// SecondFile returns the path of the file that a command writes beside its output: the trace of a search, or the
// tables of policies.
func SecondFile(output string, command study.Command) string {
	if command == study.Policy {
		return study.Beside(output, "tables")
	}
	return study.Beside(output, "trace")
}

// Paths returns the files that the job writes: the rows, and then any second file.
func (j *Job) Paths() (paths []string) {
	for _, t := range j.tables {
		paths = append(paths, t.path)
	}
	return paths
}

// Folder returns where the shards of the job's output are.
func (j *Job) Folder() shard.Folder { return shard.FolderOf(j.settings.Output) }

func (j *Job) streams() bool { return j.settings.Output == StandardOutput }

func (j *Job) metadata() map[string]string { return j.work.Schemas[0].Metadata }

// spareInputs refuses to write over an input, or into an input that is a folder. Even Force does not allow that.
func (j *Job) spareInputs(withShards bool) error {
	if j.streams() {
		return nil
	}
	var outputs []string
	// A shard checks the final output too, since the shard is to be merged into that output.
	for _, path := range New(j.work, Settings{Output: j.settings.Output}).Paths() {
		outputs = append(outputs, sinks.Files(path)...)
	}
	if withShards || j.settings.Shard.Count > 0 {
		outputs = append(outputs, string(j.Folder()), j.Folder().Work())
	}
	if err := staging.SpareInputs(outputs, j.work.Inputs); err != nil {
		return Conflict{err, "name another output with -o, or with path in [output]"}
	}
	return nil
}

// checkpoints returns the stored checkpoints of the job's study.
func (j *Job) checkpoints() []checkpoint.Stored {
	if j.streams() {
		return nil
	}
	return checkpoint.OfStudy(j.tables[0].path, j.metadata())
}

// State is what earlier runs have left.
type State struct {
	// Finished is whether every file of the job is there, and none is outdated.
	Finished bool
	// Replacing is whether a forced run was stopped before it had replaced the output.
	Replacing bool
	// Outdated names a file that does not count, because an earlier release may have got its values wrong. The
	// file is the output or else a checkpoint. Outdated is empty if there is no such file.
	Outdated string
}

// State looks at the job's files, and changes nothing.
func (j *Job) State() State {
	state := j.stateOfOutput()
	for _, c := range j.checkpoints() {
		state.Replacing = state.Replacing || j.work.Resumable && j.yetToReplace(c, state)
		if !state.Finished && j.work.Resumable && j.outdated(c.Metadata) {
			state.Outdated = cmp.Or(state.Outdated, c.Path)
		}
	}
	return state
}

func (j *Job) stateOfOutput() State {
	for _, t := range j.tables {
		found, err := sinks.ReadSchema(t.path)
		if err != nil || !results.Same(found.Metadata, t.schema.Metadata) {
			return State{}
		}
		if j.outdated(found.Metadata) {
			return State{Outdated: t.path}
		}
	}
	return State{Finished: true}
}

// Conflict is the error for a file that is in the job's way. The file is left as it is. A Conflict matches
// [sinks.ErrExists].
type Conflict struct {
	Reason error
	Advice string // in terms of the command's flags; may be empty
}

func (c Conflict) Error() string {
	if c.Advice == "" {
		return c.Reason.Error()
	}
	return c.Reason.Error() + "; " + c.Advice
}

func (c Conflict) Unwrap() []error { return []error{c.Reason, sinks.ErrExists} }
