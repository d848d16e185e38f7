// Package checkpoint keeps the results of an unfinished run beside its output.
//
// Each run appends to a file of its own and reads the files of all earlier runs, so two runs can go on at once
// without a lock.
package checkpoint

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/internal/pipeline/results"
)

// A checkpoint file's name is the name of its output, a dot, eight letters or digits, and this suffix.
const suffix = ".checkpoint"

var nameForm = regexp.MustCompile(`(?s)^(.*)\.[a-z2-7]{8}\` + suffix + `$`)

// Is reports whether a file's name has the form of a checkpoint's name.
func Is(name string) bool { return nameForm.MatchString(name) }

// Files returns the checkpoint files of an output.
func Files(output string) (paths []string) {
	folder := staging.Workplace(output)
	entries, _ := os.ReadDir(folder) // a folder that cannot be read has no checkpoints
	for _, e := range entries {
		if parts := nameForm.FindStringSubmatch(e.Name()); parts != nil && parts[1] == filepath.Base(output) {
			paths = append(paths, filepath.Join(folder, e.Name()))
		}
	}
	return paths
}

// readHeader returns the metadata and the offset of the first records.
func readHeader(r *bufio.Reader) (metadata map[string]string, offset int64, _ error) {
	if line, _ := r.Peek(len(magic)); string(line) != magic {
		return nil, 0, errTorn
	}
	_, _ = r.Discard(len(magic)) // these bytes were peeked, so discarding them cannot fail
	content, err := readFrame(r)
	if err != nil || json.Unmarshal(content, &metadata) != nil {
		return nil, 0, errTorn
	}
	return metadata, int64(len(magic) + headerBytes + len(content)), nil
}

// Metadata returns the metadata of the results in a checkpoint file.
func Metadata(path string) (map[string]string, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	metadata, _, err := readHeader(bufio.NewReader(f))
	return metadata, err
}

// Stored is a checkpoint file.
type Stored struct {
	Path     string
	Metadata map[string]string // nil if the file is torn at its start, and so holds nothing
}

// OfStudy returns the checkpoint files of an output that belong to the study with the given metadata. It includes
// the files that are torn at their start.
func OfStudy(output string, study map[string]string) (files []Stored) {
	for _, path := range Files(output) {
		metadata, err := Metadata(path)
		if errors.Is(err, errTorn) || err == nil && results.SameStudy(metadata, study) {
			files = append(files, Stored{path, metadata})
		}
	}
	return files
}

// ErrChanged is what [Open] wraps if a checkpoint belongs to another study.
var ErrChanged = errors.New("holds unfinished work of another study")

// Journal implements sweep.Checkpoint with files.
type Journal struct {
	// Found is the number of results that earlier runs kept. Torn lists the files whose end was unreadable.
	Found int64
	Torn  []string

	output string
	study  map[string]string // the study's metadata
	*writer

	mutex  sync.Mutex
	frames []frame // the frames that are not yet loaded, in order of their first scenarios
	loaded map[key]record
}

// frame says where a frame of records is stored.
type frame struct {
	path         string
	offset, size int64
	first        int64 // the least scenario among the records
}

// Open finds the results that have been kept for an output with the given metadata. It refuses the checkpoints of
// other studies, or removes them if force is set. It passes over a file of this study if outdated returns true for
// the file's metadata.
func Open(output string, metadata map[string]string, force bool, outdated func(map[string]string) bool) (*Journal, error) {
	j := &Journal{output: output, study: metadata, loaded: map[key]record{}}
	for _, path := range Files(output) {
		other := j.index(path, outdated)
		if other == nil {
			continue
		}
		if !force {
			return nil, fmt.Errorf("%s %w%s", path, ErrChanged, results.Changes(other, metadata))
		}
		_ = os.Remove(path) // if the file stays, it is passed over again
	}
	slices.SortFunc(j.frames, func(a, b frame) int { return cmp.Compare(a.first, b.first) })
	j.writer = newWriter(output, metadata)
	return j, nil
}

// index records where the sound frames of a file are. If the file belongs to another study, it returns the file's
// metadata instead.
func (j *Journal) index(path string, outdated func(map[string]string) bool) (other map[string]string) {
	f, err := os.Open(path)
	if err != nil {
		return nil // the file's results will be computed again
	}
	defer f.Close()
	r := bufio.NewReaderSize(f, 1<<16)
	metadata, offset, err := readHeader(r)
	if err == nil && !results.SameStudy(metadata, j.study) {
		return metadata
	}
	if err == nil && outdated(metadata) {
		return nil
	}
	for err == nil {
		var size int64
		size, err = j.indexFrame(r, path, offset)
		offset += size
	}
	if !errors.Is(err, io.EOF) {
		j.Torn = append(j.Torn, path)
	}
	return nil
}

// indexFrame notes the next frame, which is at an offset in a file, and returns its size.
func (j *Journal) indexFrame(r io.Reader, path string, offset int64) (size int64, _ error) {
	content, err := readFrame(r)
	if err != nil {
		return 0, err
	}
	found := frame{path: path, offset: offset, size: int64(headerBytes + len(content)), first: math.MaxInt64}
	whole := eachRecord(content, func(k key, _ record) {
		found.first = min(found.first, k.scenario)
		j.Found++
	})
	if !whole {
		return 0, errTorn
	}
	j.frames = append(j.frames, found)
	return found.size, nil
}

// Recall implements sweep.Checkpoint. It loads frames as the run gets to them.
func (j *Journal) Recall(scenario int64, point string) (values []float64, note string, found bool) {
	if j.Found == 0 {
		return nil, "", false
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	for ; len(j.frames) > 0 && j.frames[0].first <= scenario; j.frames = j.frames[1:] {
		j.load(j.frames[0])
	}
	r, found := j.loaded[key{scenario, point}]
	delete(j.loaded, key{scenario, point})
	return r.values, r.note, found
}

// load reads the records of a frame. It passes over a frame that has gone, which happens when another run
// finishes.
func (j *Journal) load(at frame) {
	f, err := os.Open(at.path)
	if err != nil {
		return
	}
	defer f.Close()
	if content, err := readFrame(io.NewSectionReader(f, at.offset, at.size)); err == nil {
		eachRecord(content, func(k key, r record) { j.loaded[k] = r })
	}
}

// Remove ends the journal and deletes the checkpoint files of its study. Call it once the output is whole.
func (j *Journal) Remove() {
	j.abandon()
	for _, stored := range OfStudy(j.output, j.study) {
		_ = staging.Remove(stored.Path) // the next run clears a file that stays
	}
}
