package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
)

// loadStarted loads a study for the command that made its shards, checkpoints or output.
func loadStarted(command *cobra.Command, path string, f *flags) (*job, error) {
	output := cmp.Or(f.output, study.OutputOf(path, f.set))
	if output == standardOutput {
		return nil, errors.New("shards and checkpoints lie beside the output, so that needs to be a file")
	}
	started := run.CommandOf(output)
	if f.policy || started == "" && f.output == "" && run.CommandOf(study.Beside(output, string(study.Policy))) == study.Policy {
		started = study.Policy
	}
	w, err := loaderOf(started)(path, f.set)
	if err != nil {
		return nil, err
	}
	return newJob(command, path, f, w), nil
}

// loaderOf returns the function that loads a study for a command which can run in shards. The default command is
// sweep.
func loaderOf(command study.Command) func(path string, set []string) (*work, error) {
	switch command {
	case study.Optimize:
		return loadOptimize
	case study.Policy:
		return loadPolicy
	default:
		return loadSweep
	}
}

// shardIndexVariables are where Slurm, Kubernetes and AWS Batch put a task's index.
var shardIndexVariables = []string{"SLURM_ARRAY_TASK_ID", "JOB_COMPLETION_INDEX", "AWS_BATCH_JOB_ARRAY_INDEX"}

// parseShard reads I/N. N never comes from the scheduler, because the scheduler counts only the tasks of one
// submission.
func parseShard(text string) (s shard.Shard, err error) {
	index, total, _ := strings.Cut(text, "/")
	if index == "auto" {
		i := slices.IndexFunc(shardIndexVariables, func(name string) bool { return os.Getenv(name) != "" })
		if i < 0 {
			return s, fmt.Errorf("auto needs %s to be set", input.Or(shardIndexVariables))
		}
		index = os.Getenv(shardIndexVariables[i])
	}
	var totalErr error
	s.Index, err = strconv.Atoi(index)
	s.Count, totalErr = strconv.Atoi(total)
	if err != nil || totalErr != nil || s.Count == 0 {
		return s, errors.New("it needs I/N or auto/N, such as 0/8")
	}
	return s, s.Check()
}
