package main

import (
	"cmp"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/model"
)

func statusCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:     "status STUDY",
		Short:   "Show how far a run or its shards have got",
		Long:    `Show which shards are done, partial, missing or damaged, and count the rows without values.`,
		Example: `  finetti status study.toml`,
		RunE:    func(command *cobra.Command, args []string) error { return runStatus(command, args[0], &f) },
	}
	f.attach(command)
	command.Flags().StringVarP(&f.output, "output", "o", "", "look at the run whose output is this `FILE`")
	command.Flags().BoolVar(&f.policy, "policy", false, "look at the run of policy, where the study has another too")
	return command
}

func runStatus(command *cobra.Command, path string, f *flags) error {
	j, err := loadStarted(command, path, f)
	if err != nil {
		return err
	}
	status, err := j.files.Status(command.Context())
	if err != nil {
		return exitFor(err)
	}
	j.warnOutdated(status.Outdated)
	if len(status.Shards.Outdated) > 0 {
		j.warnOutdated(string(j.files.Folder()))
	}
	w := tabwriter.NewWriter(j.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "output\t%s: %s\n", printable(j.Output), describeOutput(status))
	if shards := status.Shards; shards.Count > 0 {
		fmt.Fprintf(w, "shards\t%d in %s\n", shards.Count, printable(string(j.files.Folder())))
		fmt.Fprintf(w, "done\t%s\npartial\t%s\nmissing\t%s\n", listShards(shards.Done), listShards(shards.Partial), listShards(shards.Missing))
		if len(shards.Outdated) > 0 {
			fmt.Fprintf(w, "outdated\t%s\n", listShards(shards.Outdated))
		}
		if len(shards.Damaged) > 0 {
			fmt.Fprintf(w, "damaged\t%s\n", listShards(shards.DamagedShards()))
		}
	}
	rows := status.Tally.Rows
	fmt.Fprintf(w, "rows\t%d ok, %d invalid, %d failed, %d infeasible\n", rows[model.OK], rows[model.Invalid], rows[model.Failed], rows[model.Infeasible])
	if fault := status.Tally.FirstFault; fault != "" {
		fmt.Fprintf(w, "such as\t%s\n", printable(fault))
	}
	return cmp.Or(w.Flush(), exitFor(status.Faults))
}

func describeOutput(status run.Status) string {
	switch {
	case status.Finished && status.Replacing:
		return "finished, and yet to be replaced by a run that is under way or was stopped"
	case status.Damaged:
		return "damaged"
	case status.Finished:
		return "finished"
	case status.Kept > 0:
		return "unfinished, with " + count(status.Kept, "result") + " kept"
	case status.Outdated != "":
		return "outdated, and yet to be computed again"
	}
	return "not written"
}

func listShards(indexes []int) string {
	if len(indexes) == 0 {
		return "0"
	}
	return fmt.Sprintf("%d: %s", len(indexes), shard.Ranges(indexes))
}
