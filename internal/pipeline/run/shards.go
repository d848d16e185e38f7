package run

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// CommandOf returns the command that made an output's shards, its checkpoints or else the output itself. It
// returns "" if none of these files exists.
func CommandOf(output string) study.Command {
	if _, found := shard.FolderOf(output).Sample(); found != nil {
		return study.Command(found["command"])
	}
	for _, path := range checkpoint.Files(output) {
		if found, err := checkpoint.Metadata(path); err == nil {
			return study.Command(found["command"])
		}
	}
	schema, _ := sinks.ReadSchema(output) // a file without a schema names no command
	return study.Command(schema.Metadata["command"])
}

// Shards is the state of the shards of an output.
type Shards struct {
	Count int // the number of shards; 0 if the output has none
	shard.Survey
}

// ShardCount returns the number of shards that the job's folder was begun with, or 0.
func (j *Job) ShardCount() int {
	_, found := j.Folder().Sample()
	return shard.CountIn(found)
}

func (j *Job) survey(count int) (Shards, error) {
	survey, err := j.Folder().Survey(j.metadata(), count, len(j.work.Schemas), j.outdated)
	return Shards{Count: count, Survey: survey}, err
}

const strayAdvice = "give the study and the --set that made the shards, or remove what does not belong"

const damageAdvice = "submit sends a damaged shard again, and --shard with --force computes it here"

// refusal returns the error for files that are damaged or out of place, or nil if there are no such files.
func (s *Shards) refusal() error {
	if len(s.Strays) > 0 || len(s.Damaged) == 0 {
		return refuseStrays(s.Strays, strayAdvice)
	}
	damaged := s.DamagedShards()
	return Conflict{fmt.Errorf("%w\ndamaged shards: %s", s.Damaged[damaged[0]], shard.Ranges(damaged)), damageAdvice}
}

// misfit returns the error for shards that are whole, but do not hold each scenario exactly once.
func (s *Shards) misfit(symptom error) error {
	reason := fmt.Errorf("%w, so the shards were not assigned alike; they are from finetti %s", symptom, strings.Join(s.Versions, " and "))
	return Conflict{reason, "compute them all with one build"}
}

// inspect reads every row of the shards that are done, which is the only way to find damage inside a file. It
// moves the damaged shards from shards.Done to shards.Damaged, and returns the tally of each sound shard.
func (j *Job) inspect(ctx context.Context, shards *Shards) (tallies map[int]*fileTally, _ error) {
	tallies = map[int]*fileTally{}
	for _, index := range shards.Done {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		tally, err := j.part(shard.Shard{Index: index, Count: shards.Count}).tallyRows()
		if err != nil {
			shards.Damaged[index] = err
		} else {
			tallies[index] = tally
		}
	}
	shards.Done = slices.Sorted(maps.Keys(tallies))
	return tallies, nil
}

// part returns the job of one shard.
func (j *Job) part(s shard.Shard) *Job {
	part := New(j.work, Settings{Output: j.settings.Output, Shard: s})
	part.outdates = j.outdates
	return part
}

// plansToReplace reports whether the shards were submitted to replace the output, and have not yet replaced it.
func (j *Job) plansToReplace() bool {
	plan := j.Folder().Planned()
	return results.SameStudy(plan, j.metadata()) && plan[replacesKey] == identity(j.settings.Output)
}

// refuseStrays names the first few files that do not belong in the folder.
func refuseStrays(strays []error, advice string) error {
	const most = 10
	n := len(strays)
	if n == 0 {
		return nil
	}
	reason := fmt.Errorf("%w\n%s out of place", errors.Join(strays[:min(n, most)]...), english.Plural(n, "file", ""))
	return Conflict{reason, advice}
}

// tidyShards clears what killed merges have left. It also clears the checkpoints that killed runs have left beside
// finished shards, because no later run of those shards would clear them.
func (j *Job) tidyShards(shards Shards) {
	entries, _ := j.Folder().Entries() // files that stay do no harm
	for _, index := range shards.Checkpointed {
		s := shard.Shard{Index: index, Count: shards.Count}
		_ = j.Folder().MoveCheckpoints(s, entries)
		part := j.part(s)
		part.tidy(part.State())
	}
	j.Folder().ClearMerges()
	if plan := j.Folder().Planned(); plan[replacesKey] != "" && !j.plansToReplace() { // the output has been replaced
		delete(plan, replacesKey)
		_ = j.Folder().Plan(sinks.Schema{Metadata: plan}, shard.CountIn(plan))
	}
}
