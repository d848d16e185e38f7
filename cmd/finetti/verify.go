package main

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/finetti/finetti/cmd/finetti/internal/verify"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model/simulate"
)

const mostVerified = 1000

func verifyCommand() *cobra.Command {
	var f flags
	var o verify.Options
	command := &cobra.Command{
		Use:   "verify STUDY",
		Short: "Check exact values against simulation",
		Long: `Simulate a sample of the study's scenarios, and print each exact value beside
its estimate and confidence interval. The exit status is 1 if any lies outside.
The intervals allow for their number: a false alarm has a chance of about 0.1%.`,
		Example: `  finetti verify tradeoff.toml
  finetti verify tradeoff.toml --set threshold=83 --set h=3 --paths 1000000`,
		RunE: func(command *cobra.Command, args []string) error {
			if o.Paths < 1000 || o.Paths > simulate.MaxPaths || o.Scenarios < 1 || o.Scenarios > mostVerified {
				return fmt.Errorf("--paths needs a number from 1000 to %d, and --scenarios one from 1 to %d", simulate.MaxPaths, mostVerified)
			}
			return runVerify(command, args[0], &f, o)
		},
	}
	f.attach(command)
	f.attachWorkers(command)
	command.Flags().IntVar(&o.Scenarios, "scenarios", 5, "check up to `N` scenarios")
	command.Flags().IntVar(&o.Paths, "paths", 100_000, "simulate `N` paths of each")
	command.Flags().Uint64Var(&o.Seed, "seed", 0, "pick the scenarios and paths with seed `N`")
	return command
}

func runVerify(command *cobra.Command, path string, f *flags, o verify.Options) error {
	s, err := study.Load(path, study.Verify, f.set)
	if err != nil {
		return exitError{exitUsage, err}
	}
	info := s.Info()
	warn(command.ErrOrStderr(), info.Warnings...)
	sayRead(command.ErrOrStderr(), s.Schema())
	progress := startProgress(command.ErrOrStderr(), "scenarios", min(s.Space().Count(), float64(o.Scenarios)))
	o.Pool = f.options(progress)
	checks, err := verify.Run(command.Context(), s, o)
	progress.stop()
	if err != nil {
		return exitError{exitFailed, err}
	}
	shown := &table{keys: slices.Concat(info.Varied, []string{"measure"}), values: []string{"exact", "estimate", "low", "high"}}
	verdicts := map[verify.Verdict]int64{}
	columns := s.Schema().Columns
	for _, c := range checks {
		keys := s.AppendKeys(nil, schema.Row{Scenario: &c.Scenario})
		add := func(verdict verify.Verdict, detail string, row map[string]any) {
			for i, cell := range keys {
				row[columns[i].Name] = cell
			}
			row["error"] = string(verdict)
			if detail != "" {
				row["error"] = fmt.Sprintf("%s: %s", verdict, detail)
			}
			verdicts[verdict]++
			shown.kept = append(shown.kept, row)
		}
		if c.Err != nil {
			add(verify.Failed, c.Err.Error(), map[string]any{})
		}
		for _, m := range c.Comparisons {
			add(m.Verdict, m.Detail, map[string]any{
				"measure": m.Measure, "exact": schema.Cell(m.Exact), "estimate": schema.Cell(m.Value), "low": schema.Cell(m.Low), "high": schema.Cell(m.High),
				schema.ErrorColumn: m.RelativeError,
			})
		}
	}
	shown.print(command.OutOrStdout())
	fmt.Fprintf(command.OutOrStdout(), "\n%s of %s paths: %d agree, %d disagree, %d unchecked\n",
		count(int64(len(checks)), "scenario"), humanize.Comma(int64(o.Paths)), verdicts[verify.Agrees], verdicts[verify.Disagrees], verdicts[verify.Unchecked])
	switch {
	case verdicts[verify.Disagrees] > 0:
		return exitError{exitFailed, fmt.Errorf("the simulation disagrees with %s", count(verdicts[verify.Disagrees], "exact value"))}
	case verdicts[verify.Failed] > 0:
		return exitError{exitFailed, fmt.Errorf("%s could not be checked", count(verdicts[verify.Failed], "scenario"))}
	case verdicts[verify.Agrees] == 0:
		warn(command.ErrOrStderr(), "no value could be checked; try more --paths")
	}
	return nil
}
