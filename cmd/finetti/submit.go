package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/cluster/slurm"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
)

// submission is the settings of submit.
type submission struct {
	flags
	shards, maxRunning int
	optimize           bool
	options            []string
}

func submitCommand() *cobra.Command {
	var s submission
	command := &cobra.Command{
		Use:   "submit STUDY --shards N [-- SBATCH_OPTIONS]",
		Short: "Run a study as a Slurm job array, and merge it",
		Long: `Send a job array with one task for each shard, and a job that merges them.
Run it again to send only the shards that are neither done nor in the queue.
All after -- goes to sbatch. Logs are in NAME.shards-work/logs/.`,
		Example: `  finetti submit study.toml --shards 100 -- --time=2:00:00 --cpus-per-task=8
  finetti submit study.toml --shards 20 --optimize --dry-run`,
		RunE: func(command *cobra.Command, args []string) error { return s.run(command, args[0]) },
	}
	s.attach(command)
	s.attachOutput(command)
	s.attachWorkers(command)
	s.attachRetry(command)
	set := command.Flags()
	set.IntVar(&s.shards, "shards", 0, "divide the study into `N` shards (default: as many as last time)")
	set.IntVar(&s.maxRunning, "max-running", 0, "run at most `N` tasks at once (default: no limit)")
	set.BoolVar(&s.optimize, "optimize", false, "run optimize, and not sweep")
	set.BoolVar(&s.policy, "policy", false, "run policy, and not sweep")
	set.Lookup("dry-run").Usage = "print the sbatch commands, and send nothing"
	set.Lookup("force").Usage = "remove the shards that are there, and replace the output; given again, it goes on until that is done"
	oneStudy := command.Args
	command.Args = func(command *cobra.Command, args []string) error {
		if dash := command.ArgsLenAtDash(); dash >= 0 {
			args, s.options = args[:dash], args[dash:]
		}
		if set.Changed("max-running") && s.maxRunning < 1 {
			return fmt.Errorf("--max-running needs a number, 1 or more, not %d", s.maxRunning)
		}
		return cmp.Or(oneStudy(command, args), slurm.CheckOptions(s.options))
	}
	return command
}

func (s *submission) run(command *cobra.Command, path string) error {
	each := study.Sweep
	switch {
	case s.optimize && s.policy:
		return errors.New("--optimize and --policy each name the command to run; give only one")
	case s.optimize:
		each = study.Optimize
	case s.policy:
		each = study.Policy
	}
	w, err := loaderOf(each)(path, s.set)
	if err != nil {
		return err
	}
	j := newJob(command, path, &s.flags, w)
	shards := cmp.Or(s.shards, j.files.ShardCount())
	if shards < 1 || shards > shard.MaxCount || j.Output == standardOutput {
		return fmt.Errorf("submit needs an output file, and --shards with a number from 1 to %d", shard.MaxCount)
	}
	sayRead(j.stderr, w.schemas[0])
	receipt, err := j.files.Submit(command.Context(), run.Submission{
		Command: w.study.Command, Study: path, Set: s.set, Shards: shards, Workers: s.workers, MaxRunning: s.maxRunning,
		Options: s.options, DryRun: s.dryRun, Messages: j.stderr,
	})
	if len(receipt.Outdated) > 0 {
		j.warnOutdated(string(j.files.Folder()))
	}
	if receipt.Earlier.Finished {
		j.sayFinished()
	}
	if receipt.Resumed {
		say(j.stderr, "", fmt.Sprintf("going on with the submission that is to replace %s; to start it afresh, remove %s", j.Output, j.files.Folder()))
	}
	if len(receipt.Damaged) > 0 {
		warn(j.stderr, "shards "+shard.Ranges(receipt.Damaged)+" are damaged, and so are computed again")
	}
	for _, planned := range receipt.Planned {
		fmt.Fprint(j.stdout, planned)
	}
	if len(receipt.Queued) > 0 {
		fmt.Fprintf(j.stdout, "in the queue already: shards %s\n", shard.Ranges(receipt.Queued))
	}
	if len(receipt.Shards) > 0 {
		fmt.Fprintf(j.stdout, "submitted shards %s of %d as job %s\n", shard.Ranges(receipt.Shards), shards, strings.Join(receipt.Arrays, ", "))
	}
	if receipt.Merge != "" {
		fmt.Fprintf(j.stdout, "submitted the merge as job %s\n", receipt.Merge)
	}
	return exitFor(err)
}
