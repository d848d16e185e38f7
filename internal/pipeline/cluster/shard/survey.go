package shard

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/results"
)

// Mismatch returns nil if the file at path, whose metadata is found, is one of count shards of a study. Otherwise
// it says how the file differs.
func Mismatch(path string, found, study map[string]string, count int) error {
	switch {
	case !results.SameStudy(found, study):
		return fmt.Errorf("%s is of another study%s", path, results.Changes(found, study))
	case CountIn(found) != count:
		return fmt.Errorf("%s is one of %d shards, not of %d", path, CountIn(found), count)
	case cmp.Or(found[assignmentKey], firstAssignment) != assignment:
		return fmt.Errorf("%s is from finetti %s, which assigns scenarios to shards in another way (%s) than this build (%s)",
			path, found["finetti_version"], found[assignmentKey], assignment)
	}
	return nil
}

// Survey is the state of every shard.
type Survey struct {
	Done, Partial, Missing []int
	// Outdated lists the shards that are not done, and have a file or a checkpoint whose values do not count.
	Outdated []int
	// Checkpointed lists the shards that are done and still have a checkpoint.
	Checkpointed []int
	// Damaged says what is wrong with each shard whose file cannot be read.
	Damaged map[int]error
	// Strays describes each file that is a duplicate, or that comes from another study or build.
	Strays []error
	// Versions lists the versions of finetti that made the shards which are done.
	Versions []string
}

// Survey looks for count shards of a study, each of which has the given number of tables. A file of the study
// counts as not being there if outdated returns true for its metadata.
func (f Folder) Survey(study map[string]string, count, tables int, outdated func(map[string]string) bool) (s Survey, _ error) {
	entries, err := f.allEntries()
	s.Damaged = map[int]error{}
	done := map[int]map[string]string{} // the metadata of each shard's file
	isPartial, isOutdated := map[int]bool{}, map[int]bool{}
	for _, e := range entries {
		found, err := e.Metadata()
		switch {
		case err != nil && !e.Finished: // a checkpoint torn at its start holds nothing
			continue
		case err != nil && e.Shard.Count == count && e.Shard.Index < count:
			s.Damaged[e.Shard.Index] = fmt.Errorf("%s cannot be read (%w)", e.Path, err)
			continue
		case err != nil:
			err = fmt.Errorf("%s cannot be read (%w)", e.Path, err)
		default:
			err = Mismatch(e.Path, found, study, count)
		}
		if err == nil && e.Finished && found[Key] != e.Shard.String() {
			err = fmt.Errorf("%s is a duplicate of shard %s", e.Path, found[Key])
		}
		switch {
		case err != nil:
			s.Strays = append(s.Strays, err)
		case e.Shard.Count > 0 && outdated(found):
			isOutdated[e.Shard.Index] = true
		case e.Finished && (tables == 1 || results.Holds(f.Path(e.Shard, 1), found)):
			done[e.Shard.Index] = found
		case e.Shard.Count > 0:
			isPartial[e.Shard.Index] = true
		}
	}
	for i := range count {
		if isOutdated[i] && done[i] == nil {
			s.Outdated = append(s.Outdated, i)
		}
		switch {
		case s.Damaged[i] != nil:
		case done[i] != nil:
			s.Done = append(s.Done, i)
			if version := done[i]["finetti_version"]; !slices.Contains(s.Versions, version) {
				s.Versions = append(s.Versions, version)
			}
			if isPartial[i] || isOutdated[i] {
				s.Checkpointed = append(s.Checkpointed, i)
			}
		case isPartial[i]:
			s.Partial = append(s.Partial, i)
		default:
			s.Missing = append(s.Missing, i)
		}
	}
	return s, err
}

// Undone returns the shards that are partial, missing or damaged.
func (s *Survey) Undone() []int {
	return slices.Sorted(slices.Values(slices.Concat(s.Partial, s.Missing, s.DamagedShards())))
}

// DamagedShards returns the indexes of the damaged shards, in order.
func (s *Survey) DamagedShards() []int { return slices.Sorted(maps.Keys(s.Damaged)) }
