package main

import (
	"context"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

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

// mostAnswers is the number of answers that are printed.
const mostAnswers = 100

func loadOptimize(path string, set []string) (*work, error) {
	study, err := optimize.Load(path, set...)
	if err != nil {
		return nil, exitError{exitUsage, err}
	}
	info, schema := study.Info(), study.Schema()
	points, total := "real-valued keys", math.Inf(1)
	if !math.IsInf(info.Points, 1) {
		points = humanize.Commaf(info.Points) + " points for each scenario"
	}
	if info.Method == optimize.Grid {
		total = info.Points * float64(info.Scenarios)
	}
	return &work{
		Info: info.Info, schemas: []sinks.Schema{schema, study.TraceSchema()}, resumable: true, noun: "points", total: total,
		further: []string{"goal\t" + info.Goal, fmt.Sprintf("method\t%s, over %s", info.Method, points)},
		shown:   newTable(schema, append([]string{"max_ruin"}, info.Varied...), append(names(info.Measures), "dividends_bound"), mostAnswers),
		run: func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error) {
			return study.Run(ctx, tables[0], tables[1], options)
		},
		print: func(j *job) {
			verdict := "proven"
			if !j.shown.all("proven", true) {
				verdict = "not proven"
			}
			fmt.Fprintf(j.stdout, "%s\n%s: %s, %s\n\n", info.Goal, info.Method, count(j.files[1].rows, "point"), verdict)
			j.shown.addShare("of_bound", "dividends_mean", "dividends_bound")
			j.shown.print(j.stdout)
		},
	}, nil
}
