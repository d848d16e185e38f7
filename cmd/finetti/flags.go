package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/sweep"
)

const standardOutput = run.StandardOutput

// flags holds the flags of the commands that run a study.
type flags struct {
	output                         string
	set, shorthands                []string
	shard                          shard.Shard
	workers                        int
	dryRun, failFast, force, retry bool
	policy                         bool // whether status, merge or submit is about a run of finetti policy
}

// attach gives a command its one argument, the study, and --set.
func (f *flags) attach(command *cobra.Command) {
	set := command.Flags()
	set.SortFlags = false
	set.StringArrayVar(&f.set, "set", nil, "override the study with `KEY=VALUE`; may be repeated")
	command.Args = func(_ *cobra.Command, args []string) error {
		f.set = append(f.set, f.shorthands...)
		switch {
		case len(args) != 1:
			return fmt.Errorf("%s needs one study file, and was given %d", command.Name(), len(args))
		case set.Changed("workers") && (f.workers < 1 || f.workers > pool.MaxWorkers):
			return fmt.Errorf("--workers needs a number from 1 to %d, not %d", pool.MaxWorkers, f.workers)
		case set.Changed("output") && f.output == "":
			return errors.New("--output needs a file name")
		case f.retry && (f.force || f.output == standardOutput):
			return errors.New("--retry-failed keeps the other rows of an output, so it needs a file, and cannot go with --force")
		case f.output == standardOutput && f.shard.Count > 0:
			return errors.New("--shard writes beside the output, so that needs to be a file")
		}
		return nil
	}
	command.ValidArgsFunction = cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt)
}

// attachOutput adds the flags of a command that writes rows.
func (f *flags) attachOutput(command *cobra.Command) {
	set := command.Flags()
	set.StringVarP(&f.output, "output", "o", "", "write to this .parquet, .arrow or .csv `FILE`; - is CSV on standard output")
	set.BoolVar(&f.dryRun, "dry-run", false, "check the study, and say what the run would take and write")
	set.BoolVar(&f.force, "force", false, "start afresh, and replace the output or what another study has left there")
}

func (f *flags) attachWorkers(command *cobra.Command) {
	command.Flags().IntVar(&f.workers, "workers", 0, "run `N` engines at once (default: one for each CPU)")
}

// attachAll gives a command that solves a study and writes rows its argument and flags.
func (f *flags) attachAll(command *cobra.Command) {
	f.attach(command)
	f.attachOutput(command)
	f.attachWorkers(command)
	command.Flags().BoolVar(&f.failFast, "fail-fast", false, "stop, and write no file, at the first scenario that is invalid or fails")
}

func (f *flags) attachRetry(command *cobra.Command) {
	command.Flags().BoolVar(&f.retry, "retry-failed", false, "compute again only the scenarios that failed in a finished output or shard")
}

// attachShard adds the flags of a command that can run in parts.
func (f *flags) attachShard(command *cobra.Command) {
	f.attachRetry(command)
	command.Flags().Func("shard", "compute only part `I/N` (I from 0, or auto for a cluster task's index), into NAME.shards/", func(text string) (err error) {
		f.shard, err = parseShard(text)
		return err
	})
}

// runs returns a function that loads a command's study and carries out its work.
func (f *flags) runs(load func(path string, set []string) (*work, error)) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		w, err := load(args[0], f.set)
		if err != nil {
			return err
		}
		if w.tooLarge != nil {
			return exitError{exitUsage, w.tooLarge}
		}
		return newJob(command, args[0], f, w).carryOut(command.Context())
	}
}

// shorthand adds a flag that stands for a --set. format turns its value into "key=value".
func (f *flags) shorthand(command *cobra.Command, name, format, usage string) {
	command.Flags().Func(name, usage, func(value string) error {
		f.shorthands = append(f.shorthands, fmt.Sprintf(format, value))
		return nil
	})
}

func (f *flags) options(p *progress) sweep.Options {
	return sweep.Options{Workers: f.workers, FailFast: f.failFast, Progress: p.add, Stage: p.enter, Shard: f.shard}
}
