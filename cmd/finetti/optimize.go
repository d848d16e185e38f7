package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/pipeline/cluster/slurm"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func optimizeCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:     "optimize STUDY",
		Aliases: []string{"optimise"},
		Short:   "Find the rule that pays most with ruin at most q",
		Long: `Search the keys in [optimize.over] for the best point, once for each q in
max_ruin and each scenario of the other keys. The answers go to the output file
and are printed. Every point evaluated goes to a second file, NAME.trace.EXT.`,
		Example: `  finetti optimize tradeoff.toml
  finetti optimize tradeoff.toml --method nelder-mead -o quick.parquet
  finetti optimize tradeoff.toml --set optimize.max_ruin=0.15 --set h=1 -o -`,
		RunE: f.runs(loadOptimize),
	}
	f.attachAll(command)
	f.attachShard(command)
	f.shorthand(command, "method", "optimize.method=%s", "search by this `METHOD`: auto, grid or nelder-mead (default: the study's, or auto)")
	return command
}

// tableOfAnswers returns the table that optimize and policy print.
func tableOfAnswers(layout sinks.Schema, info sweep.Info) *table {
	const mostPrinted = 100
	keys := append([]string{"max_ruin"}, info.Varied...)
	values := append(withNetPremium(names(info.Measures)), "dividends_bound")
	return newTable(layout, keys, values, mostPrinted)
}

func loadOptimize(path string, set []string) (*work, error) {
	s, err := optimize.Load(path, set...)
	if s == nil {
		return nil, exitError{exitUsage, err}
	}
	info, schema := s.Info(), s.Schema()
	points := "real-valued keys"
	if !math.IsInf(info.Points, 1) {
		points = humanize.Commaf(info.Points) + " points for each scenario"
	}
	each := info.Points
	if info.Method != optimize.Grid {
		each = min(each, float64(info.MaxEvaluations))
	}
	return &work{
		Info: info.Info, study: s.Loaded(), schemas: []sinks.Schema{schema, s.TraceSchema()}, resumable: true, tooLarge: err,
		noun: "points", total: each * float64(info.Scenarios), isBudget: info.Method != optimize.Grid, searchMemory: info.SearchMemory,
		further: []string{"goal\t" + info.Goal, fmt.Sprintf("method\t%s, over %s", info.Method, points)},
		shown:   tableOfAnswers(schema, info.Info),
		compute: func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error) {
			return s.Run(ctx, tables[0], tables[1], options)
		},
		print: func(stdout io.Writer, shown *table, outcome run.Outcome) {
			verdict := "proven"
			if !shown.all("proven", true) {
				verdict = "not proven"
			}
			fmt.Fprintf(stdout, "%s\n%s: %s, %s\n\n", info.Goal, info.Method, count(outcome.Rows[1], "point"), verdict)
			if math.IsInf(info.Points, 1) {
				shown.shortenKeys()
			}
			shown.addShare("of_bound", "dividends_mean", "dividends_bound")
			shown.print(stdout)
			if slices.ContainsFunc(shown.kept, fallsShortOfBound) {
				fmt.Fprintf(stdout, "\nA barrier that moves with time can come closer to the bound: finetti policy %s\n", printable(slurm.Quote([]string{path})))
			}
		},
	}, nil
}

// fallsShortOfBound reports whether an answer prints an of_bound under 95.0%.
func fallsShortOfBound(answer map[string]any) bool {
	const leastShare = 0.9495 // the least share that prints as 95.0%
	mean, hasMean := answer["dividends_mean"].(float64)
	bound, _ := answer["dividends_bound"].(float64)
	return hasMean && mean < leastShare*bound
}
