package run

import (
	"context"
	"errors"
	"fmt"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// Merger joins the shards of a job into its output.
type Merger struct {
	*Job
	Shards Shards
}

// Merger returns a merger for the job. It refuses shards that are missing or out of place, unless the output is
// finished and the shards are not needed.
func (j *Job) Merger() (*Merger, error) {
	if err := j.spareInputs(true); err != nil {
		return nil, err
	}
	shards, err := j.survey(j.ShardCount())
	work := j.work
	work.Resumable = false
	settings := j.settings
	settings.Force = settings.Force || j.plansToReplace()
	m := &Merger{New(work, settings), shards}
	switch {
	case !settings.Force && j.State().Finished:
		return m, nil
	case err != nil:
		return nil, err
	case shards.refusal() != nil:
		return nil, shards.refusal()
	case shards.Count == 0:
		return nil, fmt.Errorf("there are no shards in %s; make them with submit or --shard", j.Folder())
	case len(shards.Done) < shards.Count:
		undone := shards.Undone()
		err := fmt.Errorf("%s lacks %d of its %d shards: %s; run them, or submit again", j.Folder(), len(undone), shards.Count, shard.Ranges(undone))
		if len(shards.Outdated) > 0 {
			err = fmt.Errorf("%s\n%w", OutdatedNotice(string(j.Folder())), err)
		}
		return nil, err
	}
	return m, nil
}

// Merge writes the output, unless it is finished. If progress is set, Merge calls it for each row.
func (m *Merger) Merge(ctx context.Context, progress func(rows int)) (Outcome, error) {
	outcome, err := m.Run(ctx, func(ctx context.Context, a Attempt) (study.Tally, error) {
		return m.write(ctx, a.Tables, progress)
	})
	fault, isFault := errors.AsType[shard.Fault](err)
	switch {
	case err == nil:
		m.tidyShards(m.Shards)
	case isFault && fault.Misfit:
		err = m.Shards.misfit(err)
	case isFault:
		err = Conflict{err, damageAdvice}
	}
	return outcome, err
}

func (m *Merger) write(ctx context.Context, tables []sinks.Sink, progress func(rows int)) (study.Tally, error) {
	var tally study.Tally
	for i, schema := range m.work.Schemas {
		count := counter(&tally, schema, i)
		err := m.Folder().Merge(ctx, m.Shards.Count, i, m.work.Scenarios, schema, m.storedRows, func(row []any) error {
			count(row)
			if progress != nil {
				progress(1)
			}
			return tables[i].Write(row)
		})
		if err != nil {
			return study.Tally{}, err
		}
	}
	return tally, nil
}
