package shard

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/cluster/checkpoint"
	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/sinks"
)

// Key is the metadata entry that says which shard a file is.
const Key = "shard"

// Folder is where the shards of an output are.
type Folder string

// FolderOf returns the folder beside an output.
func FolderOf(output string) Folder {
	return Folder(strings.TrimSuffix(output, filepath.Ext(output)) + ".shards")
}

// Path returns a shard's file: table 0 is the rows, and table 1 a search's trace.
func (f Folder) Path(s Shard, table int) string {
	return filepath.Join(string(f), []string{"", "trace"}[table], fmt.Sprintf("shard-%05d-of-%05d.parquet", s.Index, s.Count))
}

// Label returns a schema with the shard in its metadata.
func Label(schema sinks.Schema, s Shard) sinks.Schema {
	schema.Metadata = maps.Clone(schema.Metadata)
	schema.Metadata[Key] = s.String()
	return schema
}

// planName is the file in which submit says what the folder is to hold.
const planName = "submitted.json"

// Plan records the metadata of the shards to come.
func (f Folder) Plan(schema sinks.Schema, count int) error {
	text, _ := json.Marshal(Label(schema, Shard{Count: count}).Metadata) // strings always encode
	return os.WriteFile(filepath.Join(string(f), planName), text, 0o666)
}

// Entry is a file in the folder that is a shard, a checkpoint of one, or the plan.
type Entry struct {
	Path     string
	Shard    Shard // as the name gives it
	Finished bool
}

var shardName = regexp.MustCompile(`^shard-(\d{1,6})-of-(\d{1,6})\.parquet(.*)$`)

// Entries lists the folder. Any other Parquet file is an entry too, since a
// user's glob would take it for a shard.
func (f Folder) Entries() (entries []Entry, _ error) {
	files, err := os.ReadDir(string(f))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, file := range files {
		name := file.Name()
		e := Entry{Path: filepath.Join(string(f), name), Finished: filepath.Ext(name) == ".parquet"}
		if parts := shardName.FindStringSubmatch(name); parts != nil && (parts[3] == "" || checkpoint.Is(name)) {
			e.Shard.Index, _ = strconv.Atoi(parts[1]) // they are digits
			e.Shard.Count, _ = strconv.Atoi(parts[2])
		}
		if e.Finished && name[0] != '.' || e.Shard.Count > 0 || name == planName {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// Metadata returns that of the entry's study and shard.
func (e *Entry) Metadata() (metadata map[string]string, _ error) {
	if e.Finished {
		schema, err := sinks.ReadSchema(e.Path)
		return schema.Metadata, err
	}
	if checkpoint.Is(e.Path) {
		return checkpoint.Metadata(e.Path)
	}
	text, err := os.ReadFile(e.Path)
	if err == nil {
		err = json.Unmarshal(text, &metadata)
	}
	return metadata, err
}

// Sample returns the metadata of the first entry that has any, or nil.
func (f Folder) Sample() (path string, metadata map[string]string) {
	entries, _ := f.Entries() // a folder that cannot be read has none
	for _, e := range entries {
		if metadata, err := e.Metadata(); err == nil && metadata[Key] != "" {
			return e.Path, metadata
		}
	}
	return "", nil
}

// CountIn returns the number of shards that some metadata speaks of.
func CountIn(metadata map[string]string) int {
	_, text, _ := strings.Cut(metadata[Key], "/")
	count, _ := strconv.Atoi(text) // 0 if there is none
	return count
}

// Mismatch says why a file with the found metadata is not one of count shards of
// a study, if it is not.
func Mismatch(path string, found, study map[string]string, count int) error {
	switch {
	case found[sinks.HashKey] != study[sinks.HashKey]:
		return fmt.Errorf("%s is of another study%s", path, results.Changes(found, study))
	case CountIn(found) != count:
		return fmt.Errorf("%s is one of %d shards, not of %d", path, CountIn(found), count)
	}
	return nil
}

// Survey is the state of every shard.
type Survey struct {
	Done, Partial, Missing []int
	// Unrevised lists the shards that hold values from the first release: in their
	// file if they are done, and otherwise in a checkpoint.
	Unrevised []int
	// Checkpointed lists the shards that are done and still have a checkpoint.
	Checkpointed []int
	// Strays describes each file that is damaged, a duplicate or of another study.
	Strays []error
}

// Survey looks for the given number of shards of a study, each with so many tables.
func (f Folder) Survey(study map[string]string, count, tables int) (s Survey, _ error) {
	entries, err := f.Entries()
	done := map[int]map[string]string{}      // the metadata of each shard's file
	partial := map[int][]map[string]string{} // and that of its unfinished work
	for _, e := range entries {
		found, err := e.Metadata()
		switch {
		case err != nil && !e.Finished: // a checkpoint torn at its start holds nothing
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
		case e.Finished && (tables == 1 || results.Holds(f.Path(e.Shard, 1), found)):
			done[e.Shard.Index] = found
		case e.Shard.Count > 0:
			partial[e.Shard.Index] = append(partial[e.Shard.Index], found)
		}
	}
	for i := range count {
		switch {
		case done[i] != nil:
			s.Done = append(s.Done, i)
			if results.Unrevised(done[i]) {
				s.Unrevised = append(s.Unrevised, i)
			}
			if partial[i] != nil {
				s.Checkpointed = append(s.Checkpointed, i)
			}
		case partial[i] != nil:
			s.Partial = append(s.Partial, i)
			if slices.ContainsFunc(partial[i], results.Unrevised) {
				s.Unrevised = append(s.Unrevised, i)
			}
		default:
			s.Missing = append(s.Missing, i)
		}
	}
	return s, err
}

// Undone returns the shards that are partial or missing.
func (s *Survey) Undone() []int {
	return slices.Sorted(slices.Values(slices.Concat(s.Partial, s.Missing)))
}

// Clear removes every entry and its trace, and nothing else.
func (f Folder) Clear() error {
	entries, err := f.Entries()
	for _, e := range entries {
		if e.Shard.Count > 0 || !e.Finished {
			err = errors.Join(err, os.Remove(e.Path))
			_ = os.Remove(f.Path(e.Shard, 1)) // there may be none
		}
	}
	return err
}

// Ranges writes rising numbers as "0-3,7".
func Ranges(numbers []int) string {
	var parts []string
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		part := strconv.Itoa(numbers[0])
		if n > 1 {
			part += "-" + strconv.Itoa(numbers[n-1])
		}
		parts = append(parts, part)
		numbers = numbers[n:]
	}
	return strings.Join(parts, ",")
}
