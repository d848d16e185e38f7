package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func policyCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:   "policy STUDY",
		Short: "Find the barriers, period by period, that pay most with ruin at most q",
		Long: `Find the best schedule: a level to pay down to at the end of each period, by phase
and band of surplus. It does so for each scenario and each q in [optimize]'s
max_ruin, in place of the study's own rule. It needs keep, a level that it never
pays below. The answers go to NAME.policy.parquet and are printed. The tables go
beside them, with .tables before the extension.`,
		Example: `  finetti policy tradeoff.toml
  finetti policy tradeoff.toml --keep 0 --set optimize.max_ruin=0.15 -o best.csv`,
		RunE: f.runs(loadPolicy),
	}
	f.attachAll(command)
	f.attachShard(command)
	f.shorthand(command, "keep", "policy.keep=%s", "never pay the surplus below this `AMOUNT` (default: the study's)")
	return command
}

func loadPolicy(path string, set []string) (*work, error) {
	s, err := optimize.LoadPolicy(path, set...)
	if s == nil {
		return nil, exitError{exitUsage, err}
	}
	info, schema := s.Info(), s.Schema()
	goal := "maximise dividends_mean"
	if len(info.MaxRuin) > 0 {
		goal += " with ruin_prob <= max_ruin"
	}
	keep := "the policy never pays the surplus below keep = " + notation.Format(info.Keep)
	if info.Keep == 0 {
		keep = "with keep = 0, the policy empties the firm at the horizon"
	}
	return &work{
		Info: info.Info, study: s.Loaded(), schemas: []sinks.Schema{schema, s.TablesSchema()}, resumable: true, tooLarge: err,
		noun: "policies", total: float64(info.Scenarios) * float64(max(len(info.MaxRuin), 1)),
		further: []string{"goal\t" + goal, "\t" + keep},
		shown:   tableOfAnswers(schema, info.Info),
		compute: func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error) {
			summary, err := s.Run(ctx, tables[0], tables[1], options)
			if tables[1] == nil {
				summary.Warnings = append(summary.Warnings, "the tables of barriers are written only beside a file; name one with -o")
			}
			return summary, err
		},
		print: func(stdout io.Writer, shown *table, outcome run.Outcome) {
			fmt.Fprintf(stdout, "%s\n%s\n\n", goal, keep)
			shown.addShare("of_bound", "dividends_mean", "dividends_bound")
			shown.print(stdout)
			printBarriers(stdout, outcome.Paths[1], info.Scenarios > 1)
		},
	}, nil
}
