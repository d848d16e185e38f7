package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/internal/tabulate"
	"github.com/finetti/finetti/sweep"
)

func distributionCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:   "distribution STUDY",
		Short: "Tabulate the law of ruin, or of the surplus",
		Long: `Write, for each scenario, the joint law of any of ruin_time, surplus_before and
deficit, or the law of the surplus at a time, as a long table. The study's
[distribution] table says which. The default output is NAME.distribution.parquet.`,
		Example: `  finetti distribution study.toml
  finetti distribution study.toml --of ruin_time,deficit -o joint.parquet
  finetti distribution study.toml --of surplus --until 20 -o -`,
		RunE: func(command *cobra.Command, args []string) error { return runDistribution(command, args[0], &f) },
	}
	f.attach(command)
	f.attachOutput(command)
	f.shorthand(command, "of", "distribution.of=[%s]", "tabulate these `VARIABLES`: some of ruin_time, surplus_before and deficit, or surplus")
	f.shorthand(command, "until", "distribution.until=%s", "end the table at this `TIME` (default: the horizon)")
	return command
}

func runDistribution(command *cobra.Command, path string, f *flags) error {
	s, err := study.Load(path, study.Distribution, f.set)
	if err != nil {
		return exitError{exitUsage, err}
	}
	info, schema := sweep.Info(s.Info()), s.Schema()
	j := newJob(command, f, cmp.Or(f.output, info.Output), info.Warnings)
	defer j.discard()
	sink, err := j.open(j.output, schema)
	if err != nil {
		return err
	}
	if f.dryRun {
		return j.describe(info, schema)
	}
	var own []string
	for _, c := range s.DistributionColumns() {
		own = append(own, c.Name)
	}
	values := slices.Index(own, "probability")
	shown := newTable(sink, schema, slices.Concat(info.Varied, own[:values]), own[values:], shortSweep)
	progress := startProgress(j.stderr, "scenarios", float64(info.Scenarios))
	summary, outside, err := tabulate.Run(command.Context(), s, shown, f.options(progress))
	progress.stop()
	if err := j.commit(err); err != nil {
		return err
	}
	if shown.rows <= shortSweep && j.output != standardOutput {
		shown.print(j.stdout)
	}
	if outside > 0 {
		say(j.stderr, "", fmt.Sprintf("ruin with a probability of up to %.3g lies outside the table, in the rows with outcome outside; raise distribution.until or its maxima to take it in", outside))
	}
	return j.conclude(summary)
}
