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

	"github.com/finetti/finetti/internal/checkpoint"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/shard"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/sinks"
)

// loaders has the commands that can run in shards.
var loaders = map[string]func(path string, set []string) (*work, error){"sweep": loadSweep, "optimize": loadOptimize}

// loadStarted loads a study for the command that its shards, checkpoints or
// output are of, and returns its number of shards.
func loadStarted(command *cobra.Command, path string, f *flags) (j *job, shards int, err error) {
	output := cmp.Or(f.output, study.OutputOf(path, f.set))
	if output == standardOutput {
		return nil, 0, errors.New("shards and checkpoints lie beside the output, so that needs to be a file")
	}
	_, found := shard.FolderOf(output).Sample()
	for _, kept := range checkpoint.Files(output) {
		if found == nil {
			found, _ = checkpoint.Metadata(kept) // the next may be readable
		}
	}
	if schema, err := sinks.ReadSchema(output); found == nil && err == nil {
		found = schema.Metadata
	}
	load := loaders[found["command"]]
	if load == nil {
		load = loadSweep
	}
	w, err := load(path, f.set)
	if err != nil {
		return nil, 0, err
	}
	return newJob(command, f, w), shard.CountIn(found), nil
}

func (j *job) survey(shards int) (shard.Survey, error) {
	s, err := shard.FolderOf(j.Output).Survey(j.schemas[0].Metadata, shards, len(j.schemas))
	if err != nil {
		return s, exitError{exitFailed, err}
	}
	return s, nil
}

// refuseStrays names the first few files that do not belong in the folder.
func refuseStrays(s shard.Survey, remedy string) error {
	const most = 10
	if len(s.Strays) == 0 {
		return nil
	}
	return exitError{exitUsage, fmt.Errorf("%w\n%s out of place; %s", errors.Join(s.Strays[:min(len(s.Strays), most)]...), count(int64(len(s.Strays)), "file"), remedy)}
}

const strayRemedy = "give the study and the --set that made the shards, or remove what does not belong"

// shardIndexVariables are where Slurm, Kubernetes and AWS Batch put a task's index.
var shardIndexVariables = []string{"SLURM_ARRAY_TASK_ID", "JOB_COMPLETION_INDEX", "AWS_BATCH_JOB_ARRAY_INDEX"}

// parseShard reads I/N. No scheduler's count of tasks is sure to be N.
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
	if s.Count, totalErr = strconv.Atoi(total); err != nil || totalErr != nil || s.Count == 0 {
		return s, errors.New("it needs I/N or auto/N, such as 0/8")
	}
	return s, s.Check()
}
