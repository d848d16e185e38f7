package tabular

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/compress/gzip"

	"github.com/finetti/finetti/internal/pipeline/data/textfile"
)

// maxBytes is the size past which a file is refused, packed or unpacked.
const maxBytes = 50_000_000_000

// ErrChanged is the error of a file that is no longer as it was when it was opened.
var ErrChanged = errors.New("changed while it was being read")

// stored is a file on disk, which is opened for each reading.
type stored struct {
	path string
	info fs.FileInfo // describes the file as it was at the first reading
}

func (s *stored) with(use func(*source) error) error {
	info, err := os.Stat(s.path)
	switch {
	case err != nil:
		return textfile.Unreadable(err)
	case !info.Mode().IsRegular():
		return errors.New("is not a regular file")
	case info.Size() > maxBytes:
		return textfile.TooLarge(maxBytes)
	}
	f, err := os.Open(s.path)
	if err != nil {
		return textfile.Unreadable(err)
	}
	defer f.Close()
	if s.info == nil {
		s.info, err = f.Stat()
		if err != nil {
			return textfile.Unreadable(err)
		}
	}
	open := &source{file: f, info: s.info}
	current.Store(open)
	defer current.CompareAndSwap(open, nil)
	err = use(open)
	if open.changed {
		return ErrChanged
	}
	return err
}

// source is an open file whose reads fail once the file has changed, so that no reading mixes two versions.
type source struct {
	file    *os.File
	info    fs.FileInfo
	changed bool
	taken   atomic.Int64 // the number of bytes that it has given
}

// current is the file that was opened last, while it is open.
var current atomic.Pointer[source]

// Progress returns the path of a file that this process is reading, and the share of its bytes
// that have been read. The path is empty if no file is being read.
func Progress() (path string, share float64) {
	s := current.Load()
	if s == nil {
		return "", 0
	}
	return s.file.Name(), min(float64(s.taken.Load())/float64(max(s.info.Size(), 1)), 1)
}

func (s *source) checked(n int, err error) (int, error) {
	s.taken.Add(int64(n))
	if now, statErr := s.file.Stat(); statErr == nil && (now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime())) {
		s.changed = true
		return 0, ErrChanged
	}
	return n, err
}

func (s *source) Read(p []byte) (int, error) {
	return s.checked(s.file.Read(p))
}

func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	return s.checked(s.file.ReadAt(p, offset))
}

func (s *source) Seek(offset int64, whence int) (int64, error) { return s.file.Seek(offset, whence) }

// Real tables shrink to between a third and a twentieth when they are packed. A limit
// on that ratio refuses a small file with enormous contents long before maxBytes would.
const (
	freelyUnpacked = 1_000_000_000
	maxPacking     = 100
)

// checkUnpacked refuses contents that are too large for the bytes that they came from.
func checkUnpacked(unpacked, packed int64) error {
	switch {
	case unpacked > maxBytes:
		return fmt.Errorf("unpacks to more than the limit of %s", humanize.Bytes(maxBytes))
	case unpacked > freelyUnpacked && unpacked > maxPacking*packed:
		return fmt.Errorf("unpacks to more than the limit of %s or %d times its size", humanize.Bytes(freelyUnpacked), maxPacking)
	}
	return nil
}

// gunzip reads the contents of a gzip file, within the limits.
type gunzip struct {
	packed     *source
	contents   io.Reader
	given      int64
	isMeasured bool // whether the whole file is known to be within the limits, or this reading is to find that out
}

func (g *gunzip) Read(p []byte) (n int, err error) {
	if g.contents == nil {
		g.contents, err = gzip.NewReader(io.NewSectionReader(g.packed, 0, g.packed.info.Size()))
	}
	if err == nil {
		n, err = g.contents.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		g.contents = nil
		return 0, fmt.Errorf("is damaged, or not gzip: %w", err)
	}
	g.given += int64(n)
	if tooLarge := checkUnpacked(g.given, g.packed.taken.Load()); tooLarge != nil {
		return 0, tooLarge
	}
	// Contents that are packed this tightly may be enormous. Unpacking them without parsing finds that out much sooner.
	if !g.isMeasured && g.given > maxPacking*g.packed.taken.Load() {
		g.isMeasured = true
		if _, err := io.Copy(io.Discard, &gunzip{packed: &source{file: g.packed.file, info: g.packed.info}, isMeasured: true}); err != nil {
			return 0, err
		}
	}
	return n, err
}
