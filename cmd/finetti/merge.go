package main

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/shard"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func mergeCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:   "merge STUDY",
		Short: "Join the shards of a study into its output",
		Long: `Join the shards in NAME.shards/ into one file, in scenario order. Shards that are
missing, duplicated or of another study are refused. The shards are left in place.`,
		Example: `  finetti merge study.toml
  finetti merge study.toml --set horizon=200 -o long.arrow`,
		RunE: func(command *cobra.Command, args []string) error { return runMerge(command, args[0], &f) },
	}
	f.attach(command)
	f.attachOutput(command)
	return command
}

func runMerge(command *cobra.Command, path string, f *flags) error {
	j, shards, err := loadStarted(command, path, f)
	if err != nil {
		return err
	}
	folder := shard.FolderOf(j.Output)
	if f.force || !j.finished() {
		s, err := j.survey(shards)
		switch err = cmp.Or(err, refuseStrays(s, strayRemedy)); {
		case err != nil:
			return err
		case shards == 0:
			return exitError{exitFailed, fmt.Errorf("there are no shards in %s; make them with submit or --shard", folder)}
		case len(s.Done) < shards:
			return exitError{exitFailed, fmt.Errorf("%s lacks %d of its %d shards: %s; run them, or submit again", folder, shards-len(s.Done), shards, shard.Ranges(s.Undone()))}
		}
	}
	j.resumable, j.noun, j.total = false, "rows", math.Inf(1)
	j.run = func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error) {
		var tally study.Tally
		for table, schema := range j.schemas {
			tick := counter(&tally, schema, table)
			if err := folder.Merge(ctx, shards, table, j.Scenarios, schema, func(row []any) error {
				tick(row)
				options.Progress(1)
				return tables[table].Write(row)
			}); err != nil {
				return sweep.Summary{}, err
			}
		}
		return sweep.Summary(tally), nil
	}
	return j.carryOut(command.Context())
}
