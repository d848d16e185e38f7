package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/shard"
	"github.com/finetti/finetti/internal/slurm"
)

// submission is the settings of submit.
type submission struct {
	flags
	shards   int
	optimize bool
	options  []string
}

func submitCommand() *cobra.Command {
	var s submission
	command := &cobra.Command{
		Use:   "submit STUDY --shards N [-- SBATCH_OPTIONS]",
		Short: "Run a study as a Slurm job array, and merge it",
		Long: `Send a job array with one task for each shard, and a job that merges them.
Run it again to send only the shards that are neither done nor in the queue.
All after -- goes to sbatch. Logs are in NAME.shards/logs/.`,
		Example: `  finetti submit study.toml --shards 100 -- --time=2:00:00 --cpus-per-task=8
  finetti submit study.toml --shards 20 --optimize --dry-run`,
		RunE: func(command *cobra.Command, args []string) error { return s.run(command, args[0]) },
	}
	s.attach(command)
	s.attachOutput(command)
	s.attachWorkers(command)
	set := command.Flags()
	set.IntVar(&s.shards, "shards", 0, "divide the study into `N` shards (default: as many as last time)")
	set.BoolVar(&s.optimize, "optimize", false, "run optimize, and not sweep")
	set.Lookup("dry-run").Usage = "print the sbatch commands, and send nothing"
	set.Lookup("force").Usage = "remove the shards that are there, and replace the output"
	oneStudy := command.Args
	command.Args = func(command *cobra.Command, args []string) error {
		if dash := command.ArgsLenAtDash(); dash >= 0 {
			args, s.options = args[:dash], args[dash:]
		}
		return oneStudy(command, args)
	}
	return command
}

func (s *submission) run(command *cobra.Command, path string) error {
	name := "sweep"
	if s.optimize {
		name = "optimize"
	}
	w, err := loaders[name](path, s.set)
	if err != nil {
		return err
	}
	j := newJob(command, &s.flags, w)
	folder := shard.FolderOf(j.Output)
	_, earlier := folder.Sample()
	if s.shards = cmp.Or(s.shards, shard.CountIn(earlier)); s.shards < 1 || s.shards > shard.MaxCount || j.Output == standardOutput {
		return fmt.Errorf("submit needs an output file, and --shards with a number from 1 to %d", shard.MaxCount)
	}
	if !s.force && j.finished() {
		say(j.stderr, "", j.Output+" is finished already; --force computes it again")
		return nil
	}
	defer j.discard()
	if err := j.open(); err != nil { // as the merge will
		return err
	}
	survey, err := j.survey(s.shards)
	if s.force {
		survey = shard.Survey{Missing: survey.Undone(), Partial: survey.Done}
	}
	if err := cmp.Or(err, refuseStrays(survey, "name another output with -o, or start again with --force")); err != nil {
		return err
	}
	run, err := s.describeRun(name, path, j.Output)
	if err == nil {
		err = s.send(command.Context(), j, run, survey.Undone())
	}
	if _, explained := errors.AsType[exitError](err); err != nil && !explained {
		return exitError{exitFailed, err}
	}
	return err
}

// describeRun gives every path in full, since a job may be told to run elsewhere.
func (s *submission) describeRun(name, path, output string) (*slurm.Run, error) {
	program, programErr := os.Executable()
	path, pathErr := filepath.Abs(path)
	output, outputErr := filepath.Abs(output)
	common := []string{path, "--output=" + output}
	for _, setting := range s.set {
		common = append(common, "--set="+setting)
	}
	run := &slurm.Run{
		Shard: append([]string{program, name}, common...), Merge: append([]string{program, "merge"}, common...),
		Shards: s.shards, Logs: filepath.Join(string(shard.FolderOf(output)), "logs"), Options: s.options,
	}
	if s.workers > 0 {
		run.Shard = append(run.Shard, fmt.Sprint("--workers=", s.workers))
	}
	if s.force {
		run.Merge = append(run.Merge, "--force")
	}
	return run, errors.Join(programErr, pathErr, outputErr)
}

func (s *submission) send(ctx context.Context, j *job, run *slurm.Run, undone []int) error {
	limit, limitErr := slurm.ArrayLimit(ctx)
	queue, queueErr := run.Queued(ctx)
	if s.force && len(queue.Shards) > 0 {
		return fmt.Errorf("shards of this output are still in the queue; scancel %s first", strings.Join(queue.Arrays, " "))
	}
	undone = slices.DeleteFunc(undone, func(i int) bool {
		_, queued := slices.BinarySearch(queue.Shards, i)
		return queued
	})
	arrays := run.Arrays(undone, limit)
	if s.dryRun {
		for i, array := range arrays {
			fmt.Fprint(j.stdout, array)
			queue.Arrays = append(queue.Arrays, fmt.Sprint("ARRAY_", i+1))
		}
		fmt.Fprint(j.stdout, run.MergeAfter(queue.Arrays))
		return nil
	}
	folder := shard.FolderOf(j.Output)
	if err := cmp.Or(limitErr, queueErr); err != nil {
		return err
	}
	if s.force {
		if err := folder.Clear(); err != nil {
			return err
		}
	}
	if err := cmp.Or(makeFolder(string(folder)), makeFolder(run.Logs)); err != nil {
		return err
	}
	if len(queue.Shards) > 0 {
		fmt.Fprintf(j.stdout, "in the queue already: shards %s\n", shard.Ranges(queue.Shards))
	}
	for _, array := range arrays {
		id, err := array.Submit(ctx)
		if err == nil {
			err = folder.Plan(j.schemas[0], s.shards)
		}
		if err != nil {
			return err
		}
		queue.Arrays = append(queue.Arrays, id)
	}
	if len(arrays) > 0 {
		fmt.Fprintf(j.stdout, "submitted shards %s of %d as job %s\n", shard.Ranges(undone), s.shards, strings.Join(queue.Arrays[len(queue.Arrays)-len(arrays):], ", "))
	}
	id, err := run.MergeAfter(queue.Arrays).Submit(ctx)
	if err != nil {
		return err
	}
	fmt.Fprintf(j.stdout, "submitted the merge as job %s\n", id)
	return slurm.Cancel(ctx, queue.Merges) // they would not wait for the new shards
}
