package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// RunFile does what the command finetti sweep does, and with the same files. It writes the rows to path, or to
// [Info.Output] if that is empty. A run that is stopped leaves a checkpoint beside the file, from which the next
// run goes on. If the file is already finished, RunFile only reads it for its summary, unless file.Force is set.
//
// With options.Shard it writes that shard into the folder NAME.shards beside path, for [Study.MergeShards].
// options.Checkpoint and options.Only must be nil. The error matches [sinks.ErrExists] if an output, a checkpoint
// or a shard of another study is in the way, or if the run would write over one of [Info.Inputs], which even Force
// does not allow.
func (s *Study) RunFile(ctx context.Context, path string, options Options, file sinks.Options) (Summary, error) {
	if options.Checkpoint != nil || options.Only != nil {
		return Summary{}, errors.New("RunFile writes every row and keeps its own checkpoint; use Run with Checkpoint or Only")
	}
	job, err := s.job(run.Settings{Output: path, Shard: options.Shard, Force: file.Force, FailFast: options.FailFast})
	if err != nil {
		return Summary{}, err
	}
	var attempt run.Attempt
	outcome, err := job.Run(ctx, func(ctx context.Context, a run.Attempt) (study.Tally, error) {
		attempt = a
		return s.Run(ctx, a.Tables[0], a.Apply(options))
	})
	outcome.Tally.Warnings = append(outcome.Tally.Warnings, attempt.Warnings...)
	return outcome.Tally, withoutAdvice(err)
}

// MergeShards does what the command finetti merge does. It joins the shards beside path, or beside [Info.Output]
// if that is empty, into that file, and leaves the shards in place. It returns an error if any shard is missing.
// The error matches [sinks.ErrExists] if a shard is duplicated or damaged, or belongs to another study. A finished
// file is treated as by [Study.RunFile].
func (s *Study) MergeShards(ctx context.Context, path string, file sinks.Options) (Summary, error) {
	job, err := s.job(run.Settings{Output: path, Force: file.Force})
	if err != nil {
		return Summary{}, err
	}
	merger, err := job.Merger()
	if err != nil {
		return Summary{}, withoutAdvice(err)
	}
	outcome, err := merger.Merge(ctx, nil)
	return outcome.Tally, withoutAdvice(err)
}

func (s *Study) job(settings run.Settings) (*run.Job, error) {
	info := s.Info()
	settings.Output = cmp.Or(settings.Output, info.Output)
	if settings.Output == run.StandardOutput {
		return nil, fmt.Errorf("%s %w", settings.Output, sinks.ErrFormat)
	}
	if err := settings.Shard.Check(); err != nil {
		return nil, err
	}
	work := run.Work{Schemas: []sinks.Schema{s.Schema()}, Scenarios: info.Scenarios, Resumable: true, Inputs: info.Inputs, History: s.study}
	return run.New(work, settings), nil
}

// withoutAdvice drops the advice on the command's flags from an error.
func withoutAdvice(err error) error {
	if conflict, ok := errors.AsType[run.Conflict](err); ok {
		return run.Conflict{Reason: conflict.Reason}
	}
	return err
}
