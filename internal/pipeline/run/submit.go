package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/cluster/slurm"
	"github.com/finetti/finetti/internal/pipeline/study"
)

// Submission says how to run a job on Slurm.
type Submission struct {
	Command    study.Command
	Study      string   // the path of the study
	Set        []string // the overrides of the study, as --set gives them
	Shards     int
	Workers    int      // the workers of each task; 0 for the default
	MaxRunning int      // the most tasks that run at once; 0 for no limit
	Options    []string // for sbatch
	DryRun     bool
	Messages   io.Writer // for what sbatch says
}

// Receipt is what [Job.Submit] found and sent, up to any error.
type Receipt struct {
	// Earlier is as in an [Outcome]. Nothing is sent for a finished output.
	Earlier State
	// Resumed is whether Submit went on with an earlier submission that is to replace the output.
	Resumed bool

	Queued, Damaged []int // shards that were in the queue already, or could not be read
	Outdated        []int // shards that are sent again, since an earlier release may have got them wrong
	slurm.Sent
	Planned []slurm.Job // what a dry run would have sent
}

// clusterKey is the entry in the plan that names the cluster to which the shards went.
const clusterKey = "cluster"

// Submit sends the shards that are neither done nor in the queue, and a job that merges them all.
//
// A forced submission clears the folder only once. Its plan records which file it is to replace, and while that
// file is still there, any further submission goes on with the plan.
func (j *Job) Submit(ctx context.Context, s Submission) (receipt Receipt, _ error) {
	if err := j.spareInputs(true); err != nil {
		return receipt, err
	}
	state := j.State()
	shards, surveyErr := j.survey(s.Shards)
	receipt.Resumed = j.plansToReplace() && len(shards.Strays) == 0
	afresh := j.settings.Force && !receipt.Resumed
	replace := j.settings.Force || receipt.Resumed

	var undone, failed []int
	if afresh {
		undone = slices.Concat(shards.Undone(), shards.Done)
	} else if !state.Finished || replace || j.settings.Retry {
		tallies, err := j.inspect(ctx, &shards)
		if err != nil {
			return receipt, err
		}
		failed = slices.DeleteFunc(slices.Clone(shards.Done), func(i int) bool { return !j.settings.Retry || len(tallies[i].failed) == 0 })
		undone = slices.Concat(shards.Undone(), failed)
		replace = replace || state.Finished && len(failed) > 0
	}
	if state.Finished && !replace {
		receipt.Earlier = state
		if !s.DryRun {
			j.tidy(state)
			j.tidyShards(shards)
		}
		return receipt, nil
	}
	if err := cmp.Or(j.Check(), surveyErr); err != nil { // the merge will make the same check
		return receipt, err
	}
	if !afresh {
		receipt.Outdated, receipt.Damaged = shards.Outdated, shards.DamagedShards()
		if err := refuseStrays(shards.Strays, "name another output with -o, or start again with --force"); err != nil {
			return receipt, err
		}
	}

	jobs, err := j.describe(s, replace)
	if err != nil {
		return receipt, err
	}
	limits, limitsErr := jobs.Limits(ctx)
	queue, queueErr := jobs.Queued(ctx)
	if afresh && len(queue.Shards) > 0 {
		return receipt, fmt.Errorf("shards of this output are still in the queue; scancel %s first", strings.Join(queue.Arrays, " "))
	}
	slices.Sort(undone)
	undone = slices.DeleteFunc(undone, func(i int) bool {
		_, queued := slices.BinarySearch(queue.Shards, i)
		return queued
	})
	if s.DryRun { // a dry run works even without Slurm
		receipt.Planned = jobs.Plan(undone, queue, limits)
		return receipt, nil
	}
	if err := cmp.Or(limitsErr, queueErr); err != nil {
		return receipt, err
	}
	if err := j.prepareFolders(jobs, afresh, receipt.Damaged); err != nil {
		return receipt, err
	}
	receipt.Queued = queue.Shards
	if replace { // from here on, the same command must not clear the folder again
		if err := j.plan(jobs, replace); err != nil {
			return receipt, err
		}
	}
	receipt.Sent, err = jobs.Send(ctx, undone, queue, limits)
	if receipt.Arrays != nil && !replace {
		err = errors.Join(err, j.plan(jobs, false))
	}
	return receipt, err
}

func (j *Job) plan(jobs *slurm.Run, replace bool) error {
	schema := j.work.Schemas[0]
	schema.Metadata = maps.Clone(schema.Metadata)
	if replace {
		schema.Metadata = replacing(schema.Metadata, j.settings.Output)
	}
	schema.Metadata[clusterKey] = jobs.Cluster
	return j.Folder().Plan(schema, jobs.Shards)
}

// describe returns the Slurm run for a submission. It gives every path in full, since a job may be told to run in
// another folder.
func (j *Job) describe(s Submission, replace bool) (*slurm.Run, error) {
	program, programErr := os.Executable()
	path, pathErr := filepath.Abs(s.Study)
	output, outputErr := filepath.Abs(j.settings.Output)
	cluster, clusterErr := slurm.ClusterIn(s.Options)
	common := []string{path, "--output=" + output}
	for _, setting := range s.Set {
		common = append(common, "--set="+setting)
	}
	folder := shard.FolderOf(output)
	jobs := &slurm.Run{
		Shard:      append([]string{program, string(s.Command)}, common...),
		Merge:      append([]string{program, "merge"}, common...),
		Shards:     s.Shards,
		Names:      []string{filepath.Join(realPath(string(folder)), "logs"), filepath.Join(string(folder), "logs")},
		Logs:       filepath.Join(folder.Work(), "logs"),
		Options:    s.Options,
		Cluster:    cmp.Or(cluster, j.Folder().Planned()[clusterKey]),
		MaxRunning: s.MaxRunning,
		Messages:   s.Messages,
	}
	if s.Workers > 0 {
		jobs.Shard = append(jobs.Shard, fmt.Sprint("--workers=", s.Workers))
	}
	if j.settings.Retry {
		jobs.Shard = append(jobs.Shard, "--retry-failed")
	}
	if replace {
		jobs.Merge = append(jobs.Merge, "--force")
	}
	return jobs, errors.Join(programErr, pathErr, outputErr, clusterErr)
}

// realPath follows the symbolic links to a folder, which may not be there yet.
func realPath(folder string) string {
	if resolved, err := filepath.EvalSymlinks(folder); err == nil {
		return resolved
	}
	if resolved, err := filepath.EvalSymlinks(filepath.Dir(folder)); err == nil {
		return filepath.Join(resolved, filepath.Base(folder))
	}
	return folder
}

// prepareFolders makes the folders of the shards and of their logs. It removes all the shards if afresh is set,
// and otherwise the damaged shards.
func (j *Job) prepareFolders(jobs *slurm.Run, afresh bool, damaged []int) error {
	folder := j.Folder()
	if afresh {
		if err := folder.Clear(); err != nil {
			return err
		}
	}
	for _, index := range damaged {
		for table := range j.tables {
			if err := os.Remove(folder.Path(shard.Shard{Index: index, Count: jobs.Shards}, table)); err != nil && !errors.Is(err, os.ErrNotExist) {
				return err
			}
		}
	}
	if err := makeFolder(string(folder)); err != nil {
		return err
	}
	return os.MkdirAll(jobs.Logs, 0o777)
}
