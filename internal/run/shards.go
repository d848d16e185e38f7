package run

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/internal/cluster/checkpoint"
	"github.com/finetti/finetti/internal/cluster/shard"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/sinks"
)

// CommandOf returns the command that made an output's shards, its checkpoints or else
// the output itself. It is empty if there are none.
func CommandOf(output string) study.Command {
	if _, found := shard.FolderOf(output).Sample(); found != nil {
		return study.Command(found["command"])
	}
	for _, path := range checkpoint.Files(output) {
		if found, err := checkpoint.Metadata(path); err == nil {
			return study.Command(found["command"])
		}
	}
	schema, _ := sinks.ReadSchema(output) // if it has none, it has no command
	return study.Command(schema.Metadata["command"])
}

// Shards is the state of the shards of an output.
type Shards struct {
	Count int // 0 if there are none
	shard.Survey
	// Outdated lists those with values that the first release may have got wrong.
	Outdated []int
}

// ShardCount returns the number of shards that the job's folder was begun with, or 0.
func (j *Job) ShardCount() int {
	_, found := j.Folder().Sample()
	return shard.CountIn(found)
}

func (j *Job) survey(count int) (Shards, error) {
	survey, err := j.Folder().Survey(j.work.Schemas[0].Metadata, count, len(j.work.Schemas))
	shards := Shards{Count: count, Survey: survey}
	if len(survey.Unrevised) > 0 && j.work.Revised() {
		shards.Outdated = survey.Unrevised
	}
	return shards, err
}

const strayAdvice = "give the study and the --set that made the shards, or remove what does not belong"

// refuseStrays names the first few files that do not belong in the folder.
func refuseStrays(strays []error, advice string) error {
	const most = 10
	n := len(strays)
	if n == 0 {
		return nil
	}
	reason := fmt.Errorf("%w\n%s %s out of place", errors.Join(strays[:min(n, most)]...), humanize.Comma(int64(n)), english.PluralWord(n, "file", ""))
	return Conflict{reason, advice}
}

// tidyShards clears the checkpoints that killed runs have left beside finished shards,
// which nothing runs again.
func (j *Job) tidyShards(shards Shards) {
	for _, index := range shards.Checkpointed {
		part := New(j.work, Settings{Output: j.settings.Output, Shard: shard.Shard{Index: index, Count: shards.Count}})
		part.tidy(part.State())
	}
}

// Merger joins the shards of a job into its output.
type Merger struct {
	*Job   // whose computation is [Merger.Write]
	Shards Shards
}

// Merger refuses shards that are missing or out of place, unless the output is finished
// and they are not needed.
func (j *Job) Merger() (*Merger, error) {
	shards, err := j.survey(j.ShardCount())
	work := j.work
	work.Resumable = false
	if len(shards.Outdated) > 0 {
		work.Schemas = nil
		for _, schema := range j.work.Schemas {
			work.Schemas = append(work.Schemas, unrevised(schema))
		}
	}
	m := &Merger{New(work, j.settings), shards}
	switch {
	case !j.settings.Force && j.State().Finished:
		return m, nil
	case err != nil:
		return nil, err
	case len(shards.Strays) > 0:
		return nil, refuseStrays(shards.Strays, strayAdvice)
	case shards.Count == 0:
		return nil, fmt.Errorf("there are no shards in %s; make them with submit or --shard", j.Folder())
	case len(shards.Done) < shards.Count:
		undone := shards.Undone()
		return nil, fmt.Errorf("%s lacks %d of its %d shards: %s; run them, or submit again", j.Folder(), len(undone), shards.Count, shard.Ranges(undone))
	}
	return m, nil
}

// Write streams the shards into the tables, and tells progress, if set, of each row.
func (m *Merger) Write(ctx context.Context, tables []sinks.Sink, progress func(rows int)) (study.Tally, error) {
	var tally study.Tally
	for i, schema := range m.work.Schemas {
		count := counter(&tally, schema, i)
		err := m.Folder().Merge(ctx, m.Shards.Count, i, m.work.Scenarios, schema, func(row []any) error {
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
	m.tidyShards(m.Shards)
	return tally, nil
}
