package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func sweepCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:   "sweep STUDY",
		Short: "Compute one row for each scenario of a study",
		Long: `Compute one row for each scenario: every one of the study's [[cases]], crossed
with every combination of the values in [sweep]. Rows are in scenario order.
A run that is stopped goes on from where it was when you run it again.`,
		Example: `  finetti sweep tradeoff.toml
  finetti sweep tradeoff.toml --dry-run
  finetti sweep tradeoff.toml --set claim_size.shape=3 -o heavy.parquet
  finetti sweep tradeoff.toml --set h=2 --set 'sweep.threshold=[50, 100]' -o -`,
		RunE: f.runs(loadSweep),
	}
	f.attachAll(command)
	f.attachShard(command)
	return command
}

// shortSweep is the number of rows up to which a sweep also prints them.
const shortSweep = 20

func printIfShort(stdout io.Writer, shown *table, _ run.Outcome) {
	if shown.rows <= shortSweep {
		shown.print(stdout)
	}
}

func loadSweep(path string, set []string) (*work, error) {
	s, err := sweep.Load(path, set...)
	if s == nil {
		return nil, exitError{exitUsage, err}
	}
	info, schema := s.Info(), s.Schema()
	return &work{
		Info: info, study: s.Loaded(), schemas: []sinks.Schema{schema}, resumable: true, tooLarge: err,
		noun: "scenarios", total: float64(info.Scenarios),
		shown: newTable(schema, info.Varied, withNetPremium(names(info.Measures)), shortSweep), print: printIfShort,
		compute: func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error) {
			return s.Run(ctx, tables[0], options)
		},
	}, nil
}
