package shard

import (
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/sinks"
)

// Entry is a file in the folder that is a shard, a shard's checkpoint, or the plan.
type Entry struct {
	Path     string
	Shard    Shard // the shard that the file's name gives
	Finished bool
}

var shardName = regexp.MustCompile(`^shard-(\d{1,6})-of-(\d{1,6})\.parquet(.*)$`)

// Entries lists the shards in the folder itself. Any other Parquet file is an entry too, since a user's glob would
// take it for a shard.
func (f Folder) Entries() ([]Entry, error) { return entriesIn(string(f)) }

// allEntries returns the folder's entries, together with the plan and the checkpoints.
func (f Folder) allEntries() ([]Entry, error) {
	entries, err := f.Entries()
	return append(entries, f.workEntries(math.MaxInt)...), err
}

// workEntries returns the plan and the shards' checkpoints. It looks at no more shards once it has most entries.
func (f Folder) workEntries(most int) (entries []Entry) {
	if f.Planned() != nil {
		entries = append(entries, Entry{Path: filepath.Join(f.Work(), planName)})
	}
	folders, _ := os.ReadDir(f.Work()) // what cannot be read is computed again
	for _, folder := range folders {
		if len(entries) < most && strings.HasPrefix(folder.Name(), "shard-") {
			found, _ := entriesIn(filepath.Join(f.Work(), folder.Name()))
			entries = append(entries, found...)
		}
	}
	return entries
}

func entriesIn(folder string) (entries []Entry, _ error) {
	files, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, file := range files {
		name := file.Name()
		e := Entry{Path: filepath.Join(folder, name), Finished: filepath.Ext(name) == ".parquet"}
		if parts := shardName.FindStringSubmatch(name); parts != nil && (parts[3] == "" || checkpoint.Is(name)) {
			e.Shard.Index, _ = strconv.Atoi(parts[1]) // the pattern matches only digits
			e.Shard.Count, _ = strconv.Atoi(parts[2])
		}
		if e.Finished && name[0] != '.' || e.Shard.Count > 0 || name == planName {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// MoveCheckpoints moves a shard's checkpoints from the folder itself, where the first release kept them, to the
// shard's workplace. The entries are the folder's.
func (f Folder) MoveCheckpoints(s Shard, entries []Entry) error {
	workplace := staging.Workplace(f.Path(s, 0))
	for _, e := range entries {
		if e.Shard != s || e.Finished {
			continue
		}
		err := os.MkdirAll(workplace, 0o777)
		if err == nil {
			err = staging.Publish(e.Path, filepath.Join(workplace, filepath.Base(e.Path)))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) { // a missing file has been moved by another run
			return err
		}
	}
	return nil
}

// Metadata returns the metadata that identifies the entry's study and shard.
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

// Sample returns the path and the metadata of one entry, or nil metadata if no entry has any.
func (f Folder) Sample() (path string, metadata map[string]string) {
	entries, _ := f.Entries() // a folder that cannot be read has no entries
	return f.SampleFrom(entries)
}

// SampleFrom is [Folder.Sample] for a caller that has the folder's entries already.
func (f Folder) SampleFrom(entries []Entry) (path string, metadata map[string]string) {
	const enough = 10 // several checkpoints are tried, since some may be torn
	path, metadata = firstLabelled(entries)
	if metadata == nil {
		return firstLabelled(f.workEntries(enough))
	}
	return path, metadata
}

func firstLabelled(entries []Entry) (path string, metadata map[string]string) {
	for _, e := range entries {
		if metadata, err := e.Metadata(); err == nil && metadata[Key] != "" {
			return e.Path, metadata
		}
	}
	return "", nil
}
