// Package checkpoint keeps the results of an unfinished run beside its output.
//
// Each run appends to a file of its own and reads those of all earlier runs, so
// two can go on at once without a lock.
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

// A file is named by its output, a dot, eight letters or digits, and this.
const suffix = ".checkpoint"

var nameForm = regexp.MustCompile(`(?s)^(.*)\.[a-z2-7]{8}\` + suffix + `$`)

// Is reports whether a name is that of a checkpoint file.
func Is(name string) bool { return nameForm.MatchString(name) }

// Files returns the checkpoint files of an output.
func Files(output string) (paths []string) {
	folder := staging.Workplace(output)
	entries, _ := os.ReadDir(folder) // a folder that cannot be read has none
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
	_, _ = r.Discard(len(magic)) // it was peeked
	content, err := readFrame(r)
	if err != nil || json.Unmarshal(content, &metadata) != nil {
		return nil, 0, errTorn
	}
	return metadata, int64(len(magic) + headerBytes + len(content)), nil
}

// Metadata returns that of the results in a checkpoint file.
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

// OfStudy returns the checkpoint files of an output that are of the study with the
// given metadata, and those that are torn at their start.
func OfStudy(output string, study map[string]string) (files []Stored) {
	for _, path := range Files(output) {
		metadata, err := Metadata(path)
		if errors.Is(err, errTorn) || err == nil && results.SameStudy(metadata, study) {
			files = append(files, Stored{path, metadata})
		}
	}
	return files
}

// ErrChanged is what [Open] wraps if a checkpoint is of another study.
var ErrChanged = errors.New("holds unfinished work of another study")

// Journal is a sweep.Checkpoint in files.
type Journal struct {
	// Found is the number of results that earlier runs kept, and Torn the files
	// whose end had to be passed over.
	Found int64
	Torn  []string

	output string
	study  map[string]string // its metadata
	*writer

	mutex  sync.Mutex
	frames []frame // not yet loaded, by their first scenario
	loaded map[key]record
}

// frame is where some records are.
type frame struct {
	path         string
	offset, size int64
	first        int64 // their least scenario
}

// Open finds what has been kept for an output with the given metadata. With
// force it removes the checkpoints of other studies, and else refuses them. It passes over
// a file of this study for whose metadata outdated is true.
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
		_ = os.Remove(path) // if it stays, it is passed over again
	}
	slices.SortFunc(j.frames, func(a, b frame) int { return cmp.Compare(a.first, b.first) })
	j.writer = newWriter(output, metadata)
	return j, nil
}

// index notes the sound frames of a file, or returns its metadata if it is of
// another study.
func (j *Journal) index(path string, outdated func(map[string]string) bool) (other map[string]string) {
	f, err := os.Open(path)
	if err != nil {
		return nil // its results are computed again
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

// load passes over a frame that has gone, as it has if another run has finished.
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

// Remove ends the journal and deletes the files of its study, once the output is whole.
func (j *Journal) Remove() {
	j.abandon()
	for _, stored := range OfStudy(j.output, j.study) {
		_ = staging.Remove(stored.Path) // the next run clears one that stays
	}
}
