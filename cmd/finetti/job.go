package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// work is what a command makes of a study.
type work struct {
	sweep.Info
	study     *study.Study
	schemas   []sinks.Schema // the schema of the rows, and then the schema of any second file
	compute   func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error)
	resumable bool // whether compute can use a checkpoint
	// tooLarge is the error of a study that would not fit in the memory here. The error matters only to a command
	// that computes the study.
	tooLarge     error
	searchMemory float64

	noun     string   // what the progress counts
	total    float64  // how many of them there are
	isBudget bool     // whether total is only an upper limit, as under Nelder-Mead
	further  []string // further lines for --dry-run
	shown    *table
	print    func(stdout io.Writer, shown *table, outcome run.Outcome) // prints the answer
}

// job is one run of some work, and what it tells the user.
type job struct {
	*flags
	*work
	files          *run.Job
	path           string // the path of the study
	stdout, stderr io.Writer
}

func newJob(command *cobra.Command, path string, f *flags, w *work) *job {
	j := &job{flags: f, work: w, path: path, stdout: command.OutOrStdout(), stderr: command.ErrOrStderr()}
	j.Output = cmp.Or(f.output, w.Output)
	j.files = run.New(
		run.Work{Schemas: w.schemas, Scenarios: w.Scenarios, Resumable: w.resumable, Inputs: w.Inputs, History: w.study},
		run.Settings{Output: j.Output, Shard: f.shard, Force: f.force, Retry: f.retry, FailFast: f.failFast, Stdout: j.stdout, Head: cap(w.shown.kept)})
	warn(j.stderr, w.Warnings...)
	return j
}

// warnOutdated warns that the file or the folder of shards at path does not count. It does nothing if path is
// empty.
func (j *job) warnOutdated(path string) {
	if path != "" {
		warn(j.stderr, run.OutdatedNotice(path))
	}
}

// carryOut runs sweep, optimize, policy or distribution.
func (j *job) carryOut(ctx context.Context) error {
	if j.dryRun {
		if !j.force {
			j.warnOutdated(j.files.State().Outdated)
		}
		return j.describe(ctx, true)
	}
	sayRead(j.stderr, j.schemas[0])
	outcome, err := j.files.Run(ctx, j.attempt)
	return j.report(outcome, err)
}

// attempt computes the rows, and shows its progress.
func (j *job) attempt(ctx context.Context, a run.Attempt) (study.Tally, error) {
	warn(j.stderr, a.Warnings...)
	if a.Found > 0 {
		say(j.stderr, "", "going on from "+count(a.Found, "result")+" already computed")
	}
	total := math.Ceil(j.total / float64(max(j.shard.Count, 1)))
	if a.Retried != nil {
		say(j.stderr, "", "computing "+count(int64(len(a.Retried)), "failed scenario")+" again")
		total = j.total / float64(j.Scenarios) * float64(len(a.Retried))
	}
	progress := &progress{noun: j.noun, total: total, isBudget: j.isBudget}
	progress.start(j.stderr)
	defer progress.stop()
	return j.compute(meter.With(ctx, &progress.passes), a.Tables, a.Apply(j.options(progress)))
}

// report prints what a run did, and returns the exit status that it calls for.
func (j *job) report(outcome run.Outcome, err error) error {
	if err != nil {
		if outcome.Kept && j.force {
			say(j.stderr, "", "the finished work is kept; to go on, run the same command without --force")
		} else if outcome.Kept {
			say(j.stderr, "", "the finished work is kept; run the same command again to go on")
		}
		return exitFor(err)
	}
	if j.Output != standardOutput && j.shard.Count == 0 {
		j.shown.fill(outcome.Head, outcome.Rows[0])
		j.print(j.stdout, j.shown, outcome)
	}
	switch {
	case outcome.Earlier.Finished:
		j.sayFinished()
	case j.Output != standardOutput:
		for i, path := range j.files.Paths() {
			say(j.stderr, "", fmt.Sprintf("wrote %s to %s", count(outcome.Rows[i], "row"), path))
		}
	}
	if outcome.Tally.Rows[model.Failed] > 0 && j.resumable && j.Output != standardOutput {
		say(j.stderr, "", "--retry-failed on "+string(j.study.Command)+" or submit computes only the failed rows again")
	}
	return conclude(j.stderr, outcome.Tally)
}

func (j *job) sayFinished() {
	say(j.stderr, "", j.files.Paths()[0]+" is finished already; --force computes it again")
}

// exitFor gives an error of package run its exit status.
func exitFor(err error) error {
	_, conflict := errors.AsType[run.Conflict](err)
	switch {
	case err == nil:
		return nil
	case conflict:
		return exitError{exitUsage, err}
	case errors.Is(err, sinks.ErrFormat):
		return exitError{exitUsage, fmt.Errorf("the output %w", err)}
	}
	return exitError{exitFailed, err}
}
