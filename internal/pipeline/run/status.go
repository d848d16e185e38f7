package run

import (
	"cmp"
	"context"
	"fmt"

	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
)

// Status is how far a run has got.
type Status struct {
	State
	// Kept is the number of results in the checkpoints of an unfinished output.
	Kept int64
	// Damaged is whether the finished output cannot be read.
	Damaged bool
	Shards  Shards
	// Tally counts the rows of the shards that are done, or else the rows of the output.
	Tally study.Tally
	// Faults names any files that are damaged or belong to another study.
	Faults error
}

// Status reads the output, its checkpoints and its shards, and changes nothing.
func (j *Job) Status(ctx context.Context) (Status, error) {
	shards, err := j.survey(j.ShardCount())
	if err != nil {
		return Status{}, err
	}
	tallies, err := j.inspect(ctx, &shards)
	if err != nil {
		return Status{}, err
	}
	status := Status{State: j.State(), Shards: shards}
	status.Replacing = status.Replacing || j.plansToReplace()
	var scenarios int64
	for _, index := range shards.Done {
		status.Tally.Add(tallies[index].Tally)
		scenarios += tallies[index].scenarios
	}

	var outputErr error
	if status.Finished {
		tally, err := j.tallyRows()
		if err != nil {
			status.Damaged = true
			outputErr = Conflict{Reason: unreadable(err)}
		} else if shards.Count == 0 {
			status.Tally = tally.Tally
		}
	}
	if !status.Finished || status.Replacing {
		status.Kept, err = j.countKept()
		if err != nil {
			shards.Strays = append(shards.Strays, err)
		}
	}
	status.Faults = cmp.Or(shards.refusal(), outputErr)
	if status.Faults == nil && shards.Count > 0 && len(shards.Done) == shards.Count && scenarios != j.work.Scenarios {
		status.Faults = shards.misfit(fmt.Errorf("the shards hold %d scenarios and the study has %d", scenarios, j.work.Scenarios))
	}
	return status, nil
}

// fileTally counts the rows of a finished shard or output.
type fileTally struct {
	study.Tally
	scenarios int64
	failed    map[int64]bool // the scenarios with a failed row, or a failed point in their trace
}

func (j *Job) tallyRows() (*fileTally, error) {
	tally := &fileTally{failed: map[int64]bool{}}
	for i, t := range j.tables {
		count, status := counter(&tally.Tally, t.schema, i), statusColumn(t.schema)
		last := int64(-1)
		err := j.readRows(t, func(row []any) {
			count(row)
			index, _ := row[0].(int64)
			if i == 0 && index != last {
				tally.scenarios++
			}
			last = index
			if status >= 0 && row[status] == string(model.Failed) {
				tally.failed[index] = true
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return tally, nil
}

func (j *Job) countKept() (int64, error) {
	journal, err := checkpoint.Open(j.settings.Output, j.metadata(), false, j.outdated)
	if err != nil {
		return 0, err
	}
	journal.Close()
	return journal.Found, nil
}
