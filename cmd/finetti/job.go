package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/checkpoint"
	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/internal/shard"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

const standardOutput = "-"

// trifle is the work that --fail-fast gives up, so that it is not in the way of the mended study.
const trifle = 5 * time.Second

// work is what a command makes of a study.
type work struct {
	sweep.Info
	schemas []sinks.Schema // of the rows, and of a search's trace
	run     func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error)
	// resumable is whether run can use a checkpoint.
	resumable bool

	noun    string   // what the progress counts
	total   float64  // and how many there are
	further []string // lines for --dry-run
	shown   *table
	print   func(j *job) // the answer
}

// job is one run of some work: its files, and what it tells the user.
type job struct {
	*flags
	*work
	stdout, stderr io.Writer
	files          []*file
}

// file is a sink that counts its rows.
type file struct {
	sinks.Sink
	path   string
	schema sinks.Schema
	rows   int64
}

func (f *file) Write(row []any) error {
	f.rows++
	return f.Sink.Write(row)
}

func newJob(command *cobra.Command, f *flags, w *work) *job {
	j := &job{flags: f, work: w, stdout: command.OutOrStdout(), stderr: command.ErrOrStderr()}
	j.Output = cmp.Or(f.output, w.Output)
	warn(j.stderr, w.Warnings...)
	for table, schema := range w.schemas {
		ext := filepath.Ext(j.Output)
		path := strings.TrimSuffix(j.Output, ext) + []string{"", ".trace"}[table] + ext
		if f.shard.Count > 0 {
			path, schema = shard.FolderOf(j.Output).Path(f.shard, table), shard.Label(schema, f.shard)
		}
		if table == 0 || j.Output != standardOutput {
			j.files = append(j.files, &file{path: path, schema: schema})
		}
	}
	return j
}

// finished reports whether the files are there already.
func (j *job) finished() bool {
	return !slices.ContainsFunc(j.files, func(f *file) bool { return !results.Holds(f.path, f.schema.Metadata) })
}

// carryOut does the work, or as much of it as is left.
func (j *job) carryOut(ctx context.Context) error {
	if !j.force && !j.dryRun && j.finished() {
		return j.recount()
	}
	if err := j.enterFolder(); err != nil {
		return err
	}
	defer j.discard()
	if err := j.open(); err != nil {
		return err
	}
	if j.dryRun {
		return j.describe()
	}
	journal, err := j.resume()
	if err != nil {
		return err
	}
	began, hadFinished := time.Now(), j.force && j.finished()
	progress := startProgress(j.stderr, j.noun, math.Ceil(j.total/float64(max(j.shard.Count, 1))))
	options := j.options(progress)
	if journal != nil {
		options.Checkpoint = journal
	}
	summary, err := j.run(ctx, j.tables(), options)
	progress.stop()
	switch err = j.commit(err); {
	case journal == nil:
	case err == nil, j.failFast && ctx.Err() == nil && journal.Found == 0 && time.Since(began) < trifle:
		journal.Remove()
	case ctx.Err() == nil && !hadFinished && j.finished(): // another run has, and has cleared up after both
		journal.Remove()
		return j.recount()
	case journal.Close() || journal.Found > 0:
		say(j.stderr, "", "the finished work is kept; run the same command again to go on")
	}
	if err != nil {
		return exitError{exitFailed, err}
	}
	j.answer()
	for _, f := range j.files {
		if f.path != standardOutput {
			say(j.stderr, "", fmt.Sprintf("wrote %s to %s", count(f.rows, "row"), f.path))
		}
	}
	return conclude(j.stderr, summary)
}

func (j *job) answer() {
	if j.Output != standardOutput && j.shard.Count == 0 {
		j.print(j)
	}
}

// tables returns the sinks, of which the first also keeps rows to print.
func (j *job) tables() []sinks.Sink {
	tables := make([]sinks.Sink, len(j.schemas))
	for i, f := range j.files {
		tables[i] = f
	}
	j.shown.Sink, tables[0] = tables[0], j.shown
	return tables
}

// enterFolder makes a shard's folder, unless it holds another run.
func (j *job) enterFolder() error {
	if j.shard.Count == 0 {
		return nil
	}
	if path, found := shard.FolderOf(j.Output).Sample(); found != nil && !j.force {
		if err := shard.Mismatch(path, found, j.schemas[0].Metadata, j.shard.Count); err != nil {
			return exitError{exitUsage, fmt.Errorf("%w; name another output with -o, or remove the folder", err)}
		}
	}
	if j.dryRun {
		return nil
	}
	for _, f := range j.files {
		if err := makeFolder(filepath.Dir(f.path)); err != nil {
			return err
		}
	}
	return nil
}

// makeFolder makes no folder above it, whose absence is more likely a slip.
func makeFolder(path string) error {
	if err := os.Mkdir(path, 0o777); err != nil && !errors.Is(err, os.ErrExist) {
		return exitError{exitFailed, fmt.Errorf("cannot make the folder %s: %w", path, errors.Unwrap(err))}
	}
	return nil
}

// open starts the files, which shows before any computing whether they can be written.
func (j *job) open() (err error) {
	for _, f := range j.files {
		switch {
		case j.dryRun && (j.shard.Count > 0 || f.path == standardOutput):
		case f.path == standardOutput:
			f.Sink, err = sinks.NewCSV(j.stdout, f.schema)
		default:
			f.Sink, err = sinks.Create(f.path, f.schema, sinks.Options{Force: j.force})
		}
		switch {
		case errors.Is(err, sinks.ErrExists):
			found, _ := sinks.ReadSchema(f.path) // if it has none, nothing is said of it
			return exitError{exitUsage, fmt.Errorf("%w%s; name another file with -o, or replace it with --force", err, results.Changes(found.Metadata, f.schema.Metadata))}
		case errors.Is(err, sinks.ErrFormat):
			return exitError{exitUsage, fmt.Errorf("the output %w", err)}
		case err != nil:
			return exitError{exitFailed, err}
		}
	}
	return nil
}

// resume opens the checkpoint, if the job has one.
func (j *job) resume() (*checkpoint.Journal, error) {
	if !j.resumable || j.Output == standardOutput {
		return nil, nil
	}
	journal, err := checkpoint.Open(j.files[0].path, j.files[0].schema.Metadata, j.force)
	if err != nil {
		return nil, exitError{exitUsage, fmt.Errorf("%w; undo the change to go on with it, name another output with -o, or start again with --force", err)}
	}
	for _, path := range journal.Torn {
		warn(j.stderr, "the end of "+path+" is torn or corrupt; that part is computed again")
	}
	if journal.Found > 0 {
		say(j.stderr, "", "going on from "+count(journal.Found, "result")+" already computed")
	}
	return journal, nil
}

func (j *job) discard() {
	for _, f := range j.files {
		if f.Sink != nil {
			f.Discard()
		}
	}
}

// commit finishes the files, the first last, unless the run ended in an error.
func (j *job) commit(runErr error) error {
	if runErr != nil {
		if j.Output == standardOutput {
			_ = j.files[0].Commit() // end on a whole row; the run's error is the one to report
		}
		j.discard() // a full disk may now have room for the checkpoint
		return runErr
	}
	var errs []error
	for _, f := range slices.Backward(j.files) {
		errs = append(errs, f.Commit())
	}
	return errors.Join(errs...)
}
