package main

import (
	"math"

	"github.com/spf13/cobra"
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
	command.Flags().BoolVar(&f.policy, "policy", false, "join the shards of policy, where the study has another run too")
	return command
}

func runMerge(command *cobra.Command, path string, f *flags) error {
	j, err := loadStarted(command, path, f)
	if err != nil {
		return err
	}
	merger, err := j.files.Merger()
	if err != nil {
		return exitFor(err)
	}
	if f.dryRun {
		return j.describe(command.Context(), false)
	}
	progress := startProgress(j.stderr, "rows", math.Inf(1))
	outcome, err := merger.Merge(command.Context(), progress.add)
	progress.stop()
	return j.report(outcome, err)
}
