package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/cluster/shard"
	"github.com/finetti/finetti/internal/cluster/slurm"
	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/internal/study"
)

// Submission says how to run a job on Slurm.
type Submission struct {
	Command study.Command
	Study   string   // its path
	Set     []string // its overrides
	Shards  int
	Workers int      // for each task; 0 for the default
	Options []string // for sbatch
	DryRun  bool
}

// Receipt is what [Job.Submit] found and sent, up to any error.
type Receipt struct {
	// Earlier and Kept are those of an [Outcome]. Nothing is sent for a finished output.
	Earlier State
	Kept    bool
	// Outdated lists the shards, kept as they are, that the first release may have got wrong.
	Outdated []int

	Queued, Sent []int       // shards: in the queue already, and sent now
	Arrays       []string    // the IDs of the arrays that were sent
	Merge        string      // that of the merge
	Planned      []slurm.Job // what a dry run would have sent
}

// Submit sends the shards that are neither done nor in the queue, and a job that
// merges them all.
func (j *Job) Submit(ctx context.Context, s Submission) (receipt Receipt, _ error) {
	state := j.State()
	shards, surveyErr := j.survey(s.Shards)
	recomputing := state.Finished && state.Outdated != "" && j.holdsRevisedRun(shards)
	if state.Finished && !j.settings.Force && !recomputing {
		receipt.Earlier = state
		if !s.DryRun {
			receipt.Kept = j.tidy(state)
			j.tidyShards(shards)
		}
		return receipt, nil
	}
	if err := cmp.Or(j.Check(), surveyErr); err != nil { // the merge will make the same check
		return receipt, err
	}
	undone := shards.Undone()
	if j.settings.Force {
		undone = slices.Sorted(slices.Values(slices.Concat(undone, shards.Done)))
	} else {
		receipt.Outdated = shards.Outdated
		if err := refuseStrays(shards.Strays, "name another output with -o, or start again with --force"); err != nil {
			return receipt, err
		}
	}
	cluster, err := j.describe(s, j.settings.Force || recomputing)
	if err != nil {
		return receipt, err
	}
	err = j.send(ctx, cluster, undone, s.DryRun, &receipt)
	return receipt, err
}

// holdsRevisedRun reports whether this release began the shards in the folder. Beside
// an outdated output they are those of a forced submission, which a plain one goes on with.
func (j *Job) holdsRevisedRun(shards Shards) bool {
	_, found := j.Folder().Sample()
	return !results.Unrevised(found) && len(shards.Outdated) == 0 && len(shards.Strays) == 0
}

// describe gives every path in full, since a job may be told to run elsewhere.
func (j *Job) describe(s Submission, replace bool) (*slurm.Run, error) {
	program, programErr := os.Executable()
	path, pathErr := filepath.Abs(s.Study)
	output, outputErr := filepath.Abs(j.settings.Output)
	common := []string{path, "--output=" + output}
	for _, setting := range s.Set {
		common = append(common, "--set="+setting)
	}
	cluster := &slurm.Run{
		Shard:   append([]string{program, string(s.Command)}, common...),
		Merge:   append([]string{program, "merge"}, common...),
		Shards:  s.Shards,
		Logs:    filepath.Join(string(shard.FolderOf(output)), "logs"),
		Options: s.Options,
	}
	if s.Workers > 0 {
		cluster.Shard = append(cluster.Shard, fmt.Sprint("--workers=", s.Workers))
	}
	if replace {
		cluster.Merge = append(cluster.Merge, "--force")
	}
	return cluster, errors.Join(programErr, pathErr, outputErr)
}

func (j *Job) send(ctx context.Context, cluster *slurm.Run, undone []int, dryRun bool, receipt *Receipt) error {
	limit, limitErr := slurm.ArrayLimit(ctx)
	queue, queueErr := cluster.Queued(ctx)
	if j.settings.Force && len(queue.Shards) > 0 {
		return fmt.Errorf("shards of this output are still in the queue; scancel %s first", strings.Join(queue.Arrays, " "))
	}
	undone = slices.DeleteFunc(undone, func(i int) bool {
		_, queued := slices.BinarySearch(queue.Shards, i)
		return queued
	})
	arrays := cluster.Arrays(undone, limit)
	if dryRun { // which works without Slurm too
		for i := range arrays {
			queue.Arrays = append(queue.Arrays, fmt.Sprint("ARRAY_", i+1))
		}
		receipt.Planned = slices.Concat(arrays, []slurm.Job{cluster.MergeAfter(queue.Arrays)})
		return nil
	}
	if err := cmp.Or(limitErr, queueErr); err != nil {
		return err
	}
	if err := j.prepareFolder(cluster.Logs); err != nil {
		return err
	}
	receipt.Queued = queue.Shards
	for _, array := range arrays {
		id, err := array.Submit(ctx)
		if err != nil {
			return err
		}
		receipt.Arrays = append(receipt.Arrays, id)
		if err := j.Folder().Plan(j.work.Schemas[0], cluster.Shards); err != nil {
			return err
		}
	}
	receipt.Sent = undone
	id, err := cluster.MergeAfter(slices.Concat(queue.Arrays, receipt.Arrays)).Submit(ctx)
	if err != nil {
		return err
	}
	receipt.Merge = id
	return slurm.Cancel(ctx, queue.Merges) // they would not wait for the new shards
}

// prepareFolder makes the folders of the shards and their logs. A forced run empties the first.
func (j *Job) prepareFolder(logs string) error {
	if j.settings.Force {
		if err := j.Folder().Clear(); err != nil {
			return err
		}
	}
	if err := makeFolder(string(j.Folder())); err != nil {
		return err
	}
	return makeFolder(logs)
}
