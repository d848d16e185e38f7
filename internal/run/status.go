package run

import (
	"context"
	"slices"

	"github.com/finetti/finetti/internal/cluster/checkpoint"
	"github.com/finetti/finetti/internal/cluster/shard"
	"github.com/finetti/finetti/internal/study"
)

// Status is how far a run has got.
type Status struct {
	State
	// Kept is the number of results in the checkpoints of an unfinished output.
	Kept int64
	// Forced is whether a forced run is yet to replace the finished output.
	Forced bool
	Shards Shards
	// Tally counts the rows of the shards that are done, or else those of the output.
	Tally study.Tally
	// Strays names the files that are damaged or of another study, if any are.
	Strays error
}

// Status looks at the output, its checkpoints and its shards, and changes none.
func (j *Job) Status(ctx context.Context) (Status, error) {
	shards, err := j.survey(j.ShardCount())
	if err != nil {
		return Status{}, err
	}
	status := Status{State: j.State(), Shards: shards}
	strays := shards.Strays
	if status.Finished {
		status.Forced = slices.ContainsFunc(j.checkpoints(), func(c checkpoint.Stored) bool { return j.yetToReplace(c, status.State) })
	} else {
		status.Kept, err = j.countKept()
		if err != nil {
			strays = append(strays, err)
		}
	}
	var paths []string
	for _, index := range shards.Done {
		paths = append(paths, j.Folder().Path(shard.Shard{Index: index, Count: shards.Count}, 0))
	}
	if shards.Count == 0 && status.Finished {
		paths = []string{j.settings.Output}
	}
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return Status{}, err
		}
		if err := readRows(path, counter(&status.Tally, j.work.Schemas[0], 0)); err != nil {
			strays = append(strays, err)
		}
	}
	status.Strays = refuseStrays(strays, strayAdvice)
	return status, nil
}

func (j *Job) countKept() (int64, error) {
	journal, err := checkpoint.Open(j.settings.Output, j.work.Schemas[0].Metadata, false)
	if err != nil {
		return 0, err
	}
	journal.Close()
	return journal.Found, nil
}
