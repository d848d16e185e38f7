package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sinks"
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
		Example: `  finetti optimize configs/tradeoff.toml
  finetti optimize configs/tradeoff.toml --method nelder-mead -o quick.parquet
  finetti optimize configs/tradeoff.toml --set optimize.max_ruin=0.15 --set h=1 -o -`,
		RunE: func(command *cobra.Command, args []string) error { return runOptimize(command, args[0], &f) },
	}
	f.attach(command)
	f.attachOutput(command)
	f.shorthand(command, "method", "optimize.method=%s", "search by this `METHOD`: auto, grid or nelder-mead (default: the study's, or auto)")
	return command
}

// mostAnswers is the number of answers that are printed.
const mostAnswers = 100

func runOptimize(command *cobra.Command, path string, f *flags) error {
	study, err := optimize.Load(path, f.set...)
	if err != nil {
		return exitError{exitUsage, err}
	}
	info, schema := study.Info(), study.Schema()
	j := newJob(command, f, cmp.Or(f.output, info.Output), info.Warnings)
	defer j.discard()
	answers, err := j.open(j.output, schema)
	if err != nil {
		return err
	}
	var trace sinks.Sink
	if ext := filepath.Ext(j.output); j.output != standardOutput {
		if trace, err = j.open(strings.TrimSuffix(j.output, ext)+".trace"+ext, study.TraceSchema()); err != nil {
			return err
		}
	}
	if f.dryRun {
		points := "real-valued keys"
		if !math.IsInf(info.Points, 1) {
			points = humanize.Commaf(info.Points) + " points for each scenario"
		}
		return j.describe(info.Info, schema, "goal\t"+info.Goal, fmt.Sprintf("method\t%s, over %s", info.Method, points))
	}

	total := math.Inf(1)
	if info.Method == optimize.Grid {
		total = info.Points * float64(info.Scenarios)
	}
	shown := newTable(answers, schema, append([]string{"max_ruin"}, info.Varied...), append(names(info.Measures), "dividends_bound"), mostAnswers)
	progress := startProgress(j.stderr, "points", total)
	summary, err := study.Run(command.Context(), shown, trace, f.options(progress))
	progress.stop()
	if err := j.commit(err); err != nil {
		return err
	}
	if j.output != standardOutput {
		verdict := "proven"
		if !shown.all("proven", true) {
			verdict = "not proven"
		}
		fmt.Fprintf(j.stdout, "%s\n%s: %s, %s\n\n", info.Goal, info.Method, count(progress.done.Load(), "point"), verdict)
		shown.addShare("of_bound", "dividends_mean", "dividends_bound")
		shown.print(j.stdout)
	}
	return j.conclude(summary)
}
