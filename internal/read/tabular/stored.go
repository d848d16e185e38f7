package tabular

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/compress/gzip"

	"github.com/finetti/finetti/internal/read/textfile"
)

// maxBytes is the size past which a file is refused, packed or unpacked.
const maxBytes = 50_000_000_000

// ErrChanged is the error of a file that is no longer as it was when it was opened.
var ErrChanged = errors.New("changed while it was being read")

// stored is a file on disk, which is opened for each reading.
type stored struct {
	path string
	info fs.FileInfo // at the first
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
	err = use(open)
	if open.changed {
		return ErrChanged
	}
	return err
}

// withDecoder opens a file, and then a library's decoder for its format.
func withDecoder[D any](file *stored, format string, open func(*source) (D, error), use func(D) error) error {
	return file.with(func(f *source) error {
		var decoder D
		err := decode(format, func() (err error) {
			decoder, err = open(f)
			return err
		})
		if err != nil {
			return err
		}
		return use(decoder)
	})
}

// source is an open file that gives no bytes from after a change to it.
type source struct {
	file    *os.File
	info    fs.FileInfo
	changed bool
	taken   int64 // the bytes that Read has given
}

func (s *source) checked(n int, err error) (int, error) {
	if now, statErr := s.file.Stat(); statErr == nil && (now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime())) {
		s.changed = true
		return 0, ErrChanged
	}
	return n, err
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.file.Read(p)
	s.taken += int64(n)
	return s.checked(n, err)
}

func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	return s.checked(s.file.ReadAt(p, offset))
}

func (s *source) Seek(offset int64, whence int) (int64, error) { return s.file.Seek(offset, whence) }

// Real tables shrink to between a third and a twentieth when they are packed. A limit
// on that ratio refuses a small file of endless contents long before maxBytes would.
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
	packed   *source
	contents io.Reader
	given    int64
}

func (g *gunzip) Read(p []byte) (n int, err error) {
	if g.contents == nil {
		g.contents, err = gzip.NewReader(g.packed)
	}
	if err == nil {
		n, err = g.contents.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		g.contents = nil
		return 0, fmt.Errorf("is damaged, or not gzip: %w", err)
	}
	g.given += int64(n)
	if tooLarge := checkUnpacked(g.given, g.packed.taken); tooLarge != nil {
		return 0, tooLarge
	}
	return n, err
}
