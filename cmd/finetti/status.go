package main

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/checkpoint"
	"github.com/finetti/finetti/internal/shard"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/model"
)

func statusCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:     "status STUDY",
		Short:   "Show how far a run or its shards have got",
		Long:    `Show which shards are done, partial or missing, and count the rows without values.`,
		Example: `  finetti status study.toml`,
		RunE:    func(command *cobra.Command, args []string) error { return runStatus(command, args[0], &f) },
	}
	f.attach(command)
	command.Flags().StringVarP(&f.output, "output", "o", "", "look at the run whose output is this `FILE`")
	return command
}

func runStatus(command *cobra.Command, path string, f *flags) error {
	j, shards, err := loadStarted(command, path, f)
	if err != nil {
		return err
	}
	s, err := j.survey(shards)
	if err != nil {
		return err
	}
	w := tabwriter.NewWriter(j.stdout, 0, 0, 2, ' ', 0)
	state, paths := "not written", []string(nil)
	if j.finished() {
		state, paths = "finished", []string{j.Output}
	} else if journal, err := checkpoint.Open(j.Output, j.schemas[0].Metadata, false); err != nil {
		s.Strays = append(s.Strays, err)
	} else if journal.Close(); journal.Found > 0 {
		state = "unfinished, with " + count(journal.Found, "result") + " kept"
	}
	fmt.Fprintf(w, "output\t%s: %s\n", printable(j.Output), state)
	if shards > 0 {
		folder := shard.FolderOf(j.Output)
		fmt.Fprintf(w, "shards\t%d in %s\n", shards, printable(string(folder)))
		for i, list := range [][]int{s.Done, s.Partial, s.Missing} {
			fmt.Fprintf(w, "%s\t%s\n", []string{"done", "partial", "missing"}[i], strings.TrimSuffix(fmt.Sprintf("%d: %s", len(list), shard.Ranges(list)), ": "))
		}
		paths = nil
		for _, index := range s.Done {
			paths = append(paths, folder.Path(shard.Shard{Index: index, Count: shards}, 0))
		}
	}
	var tally study.Tally
	for _, path := range paths {
		if err := cmp.Or(command.Context().Err(), readBack(path, nowhere{}, counter(&tally, j.schemas[0], 0))); err != nil {
			s.Strays = append(s.Strays, err)
		}
	}
	fmt.Fprintf(w, "rows\t%d ok, %d invalid, %d failed, %d infeasible\n", tally.Rows[model.OK], tally.Rows[model.Invalid], tally.Rows[model.Failed], tally.Rows[model.Infeasible])
	if tally.FirstFault != "" {
		fmt.Fprintf(w, "such as\t%s\n", printable(tally.FirstFault))
	}
	return cmp.Or(w.Flush(), refuseStrays(s, strayRemedy))
}
