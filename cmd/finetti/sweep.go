package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/sweep"
)

func sweepCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:   "sweep STUDY",
		Short: "Compute one row for each scenario of a study",
		Long: `Compute one row for each scenario: every one of the study's [[cases]], crossed
with every combination of the values in [sweep]. Rows are in scenario order.`,
		Example: `  finetti sweep configs/tradeoff.toml
  finetti sweep configs/tradeoff.toml --dry-run
  finetti sweep configs/tradeoff.toml --set claim_size.shape=3 -o heavy.parquet
  finetti sweep configs/tradeoff.toml --set h=2 --set 'sweep.threshold=[50, 100]' -o -`,
		RunE: func(command *cobra.Command, args []string) error { return runSweep(command, args[0], &f) },
	}
	f.attach(command)
	f.attachOutput(command)
	return command
}

// shortSweep is the number of rows up to which a sweep also prints them.
const shortSweep = 20

func runSweep(command *cobra.Command, path string, f *flags) error {
	study, err := sweep.Load(path, f.set...)
	if err != nil {
		return exitError{exitUsage, err}
	}
	info, schema := study.Info(), study.Schema()
	j := newJob(command, f, cmp.Or(f.output, info.Output), info.Warnings)
	defer j.discard()
	sink, err := j.open(j.output, schema)
	if err != nil {
		return err
	}
	if f.dryRun {
		return j.describe(info, schema)
	}
	shown := newTable(sink, schema, info.Varied, names(info.Measures), shortSweep)
	progress := startProgress(j.stderr, "scenarios", float64(info.Scenarios))
	summary, err := study.Run(command.Context(), shown, f.options(progress))
	progress.stop()
	if err := j.commit(err); err != nil {
		return err
	}
	if shown.rows <= shortSweep && j.output != standardOutput {
		shown.print(j.stdout)
	}
	return j.conclude(summary)
}
