package shard

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/sinks"
)

// Key is the metadata entry that says which shard a file is.
const Key = "shard"

// assignmentKey is the entry that says how scenarios were assigned to shards. A change to anything in assign.go
// must bring a new value. The first release wrote no such entry, and assigned scenarios as "1" does.
const (
	assignmentKey   = "shard_assignment"
	assignment      = "1"
	firstAssignment = "1"
)

// Folder is where the rows of an output's shards are. It holds nothing else, so that
// other programs can read it as one table. The first release kept all its files there.
type Folder string

// FolderOf returns the folder beside an output.
func FolderOf(output string) Folder {
	return Folder(strings.TrimSuffix(output, filepath.Ext(output)) + ".shards")
}

// Work returns the folder of the traces, checkpoints and logs.
func (f Folder) Work() string { return string(f) + staging.WorkSuffix }

// Path returns a shard's file: table 0 is the rows, and table 1 a search's trace or the tables of policies.
func (f Folder) Path(s Shard, table int) string {
	name := fmt.Sprintf("shard-%05d-of-%05d.parquet", s.Index, s.Count)
	if table == 0 {
		return filepath.Join(string(f), name)
	}
	if first := filepath.Join(string(f), "trace", name); exists(first) { // where the first release wrote it
		return first
	}
	return filepath.Join(f.Work(), "trace", name)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Label returns a schema with the shard in its metadata.
func Label(schema sinks.Schema, s Shard) sinks.Schema {
	schema.Metadata = maps.Clone(schema.Metadata)
	schema.Metadata[Key] = s.String()
	schema.Metadata[assignmentKey] = assignment
	return schema
}

// planName is the file in which submit says what the folder is to hold.
const planName = "submitted.json"

// Plan records the metadata of the shards to come.
func (f Folder) Plan(schema sinks.Schema, count int) error {
	text, _ := json.Marshal(Label(schema, Shard{Count: count}).Metadata) // strings always encode
	path := filepath.Join(f.Work(), planName)
	return staging.WriteFile(path, "", path, text)
}

// Planned returns what [Folder.Plan] recorded, or nil.
func (f Folder) Planned() map[string]string {
	if !exists(string(f)) { // the user has removed the shards, to start again
		return nil
	}
	plan := Entry{Path: filepath.Join(f.Work(), planName)}
	metadata, _ := plan.Metadata() // nil if it cannot be read
	return metadata
}

// CountIn returns the number of shards that a file's metadata states, or 0 if it states none.
func CountIn(metadata map[string]string) int {
	_, text, _ := strings.Cut(metadata[Key], "/")
	count, _ := strconv.Atoi(text)
	return count
}

// Clear removes every entry and its trace, and nothing else.
func (f Folder) Clear() error {
	entries, err := f.allEntries()
	for _, e := range entries {
		if e.Shard.Count > 0 || !e.Finished {
			err = errors.Join(err, os.Remove(e.Path))
			_ = os.Remove(f.Path(e.Shard, 1)) // a sweep has no second file
			staging.Vacate(f.Path(e.Shard, 0))
		}
	}
	return err
}

// ClearMerges removes what killed merges have left.
func (f Folder) ClearMerges() {
	for _, folder := range []string{f.Work(), string(f)} {
		entries, _ := os.ReadDir(folder) // files that stay do no harm
		for _, e := range entries {
			if strings.HasPrefix(e.Name(), scratchPrefix) {
				_ = os.RemoveAll(filepath.Join(folder, e.Name()))
			}
		}
	}
	_ = os.Remove(f.Work()) // this succeeds only if the folder is empty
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
