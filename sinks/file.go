package sinks

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/finetti/finetti/internal/base/staging"
)

// Errors that [Create] wraps when it refuses a path.
var (
	ErrFormat = errors.New("needs to end in .parquet, .arrow or .csv")
	ErrExists = errors.New("exists and does not hold the results of this study")
)

// format holds the functions that write and read one kind of file.
type format struct {
	encoder func(io.Writer, Schema) (encoder, error)
	schema  func(*os.File) (Schema, error)
	rows    func(f *os.File, columns []Column, visit func([]any) bool) error
	// check looks for damage that reading the rows would not show. It may be nil.
	check func(*os.File) error
	// label stores the metadata beside a finished file. It is nil if the format holds its own metadata.
	// The function that it returns restores the earlier metadata.
	label func(f *os.File, path string, schema Schema) (undo func(), err error)
}

var formats = map[string]format{
	".parquet": {newParquet, parquetSchema, parquetRows, checkParquet, nil},
	".arrow":   {newArrow, arrowSchema, arrowRows, nil, nil},
	".csv":     {newCSV, csvSchema, csvRows, nil, labelCSV},
}

func formatOf(path string) (format, error) {
	f, ok := formats[strings.ToLower(filepath.Ext(path))]
	if !ok {
		return f, fmt.Errorf("%s %w", path, ErrFormat)
	}
	return f, nil
}

// Files returns the files that make up the table at a path: the file itself and, for CSV, the file of its metadata.
func Files(path string) []string {
	if f, err := formatOf(path); err == nil && f.label != nil {
		return []string{path, path + labelSuffix}
	}
	return []string{path}
}

// Options are the settings of [Create].
type Options struct {
	// Force replaces a file whose [HashKey] is different or cannot be read.
	Force bool
}

// file is a Sink that writes under a hidden name, and renames on Commit.
type file struct {
	stream
	format  format
	schema  Schema
	options Options
	path    string
	temp    *os.File // nil once committed or discarded
	buffer  *bufio.Writer
}

// Create starts the file at path, in the format that its extension names. It
// fails at once if the file could not or may not be written.
func Create(path string, schema Schema, options Options) (Sink, error) {
	format, err := formatOf(path)
	if err != nil {
		return nil, err
	}
	if err := schema.check(); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	f := &file{format: format, schema: schema, options: options, path: path}
	if err := f.mayReplace(); err != nil {
		return nil, err
	}
	f.temp, err = staging.Create(path, f.hash())
	if err != nil {
		return nil, f.failed(err)
	}
	f.buffer = bufio.NewWriterSize(f.temp, 1<<16)
	f.columns = schema.Columns
	f.encoder, err = format.encoder(f.buffer, schema)
	if err != nil {
		f.Discard()
		return nil, f.failed(err)
	}
	return f, nil
}

func (f *file) hash() string { return f.schema.Metadata[HashKey] }

// written reports whether the file at the path already holds the results of the same study.
func (f *file) written() bool {
	found, err := ReadSchema(f.path)
	hash := found.Metadata[HashKey]
	return err == nil && hash != "" && hash == f.hash()
}

func (f *file) mayReplace() error {
	info, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return f.failed(err)
	case !info.Mode().IsRegular():
		return f.failed(errors.New("it is not a regular file"))
	case f.options.Force || f.written():
		return nil
	}
	return fmt.Errorf("%s %w", f.path, ErrExists)
}

// failed returns an error that names the file that the user asked for, in place of the hidden file.
func (f *file) failed(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: the folder %s does not exist", f.path, filepath.Dir(f.path))
	}
	return fmt.Errorf("cannot write %s: %w", f.path, err)
}

func (f *file) Write(row []any) error {
	if f.temp == nil {
		return f.failed(fs.ErrClosed)
	}
	if err := f.stream.Write(row); err != nil {
		return f.failed(err)
	}
	return nil
}

func (f *file) Commit() error {
	if f.temp == nil {
		return f.failed(fs.ErrClosed)
	}
	defer f.Discard()
	for _, step := range []func() error{f.stream.Commit, f.buffer.Flush, f.temp.Sync} {
		if err := step(); err != nil {
			return f.failed(err)
		}
	}
	refusal := f.mayReplace() // another run may have taken the name meanwhile
	if refusal != nil {
		ext := filepath.Ext(f.path)
		f.path = strings.TrimSuffix(f.path, ext) + "." + strings.ToLower(rand.Text()[:6]) + ext
		refusal = fmt.Errorf("%w; the results are in %s instead", refusal, f.path)
	}
	if err := f.publish(); err != nil {
		return err
	}
	staging.Tidy(f.path, f.hash())
	return refusal
}

// publish renames the hidden file to its final name. Another run of the same study may remove
// hidden files at any moment. If that happens, publish restores the file and tries again.
func (f *file) publish() error {
	const attempts = 5
	var err error
	for range attempts {
		err = f.tryPublish()
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	_, lost := os.Stat(f.temp.Name())
	_, renaming := errors.AsType[*os.LinkError](err)
	switch {
	case err == nil:
		return nil
	case lost != nil && !f.options.Force && f.written(): // the other run has written the same table
		return nil
	case lost == nil && renaming:
		kept := f.temp.Name()
		_ = f.temp.Close() // the data have been synced already
		f.temp = nil
		return fmt.Errorf("%w; the results are in %s instead", f.failed(errors.Unwrap(err)), kept)
	}
	return f.failed(err)
}

func (f *file) tryPublish() error {
	if _, err := os.Stat(f.temp.Name()); errors.Is(err, fs.ErrNotExist) {
		if err := f.restore(); err != nil {
			return err
		}
	}
	undoLabel := func() {}
	if f.format.label != nil {
		var err error
		undoLabel, err = f.format.label(f.temp, f.path, f.schema)
		if err != nil {
			return err
		}
	}
	if runtime.GOOS == "windows" { // Windows cannot rename an open file
		_ = f.temp.Close() // the data have been synced already
	}
	err := staging.Publish(f.temp.Name(), f.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // as when a spreadsheet has the old file open
		undoLabel()
	}
	return err
}

// restore makes a new hidden file after another run has removed the old one. The old file is still
// open, so its contents can be copied.
func (f *file) restore() error {
	restored, err := staging.Create(f.path, f.hash())
	if err != nil {
		return err
	}
	_, err = io.Copy(restored, io.NewSectionReader(f.temp, 0, math.MaxInt64))
	if err := errors.Join(err, restored.Sync()); err != nil {
		_ = restored.Close()
		_ = os.Remove(restored.Name())
		return err
	}
	_ = f.temp.Close() // it has been copied
	f.temp = restored
	return nil
}

func (f *file) Discard() {
	if f.temp != nil {
		// A leftover hidden file harms nothing, and the caller already has an error to report.
		_ = f.temp.Close()
		_ = os.Remove(f.temp.Name())
		f.temp = nil
	}
}

// ReadSchema returns the columns and metadata of a file that [Create] made.
func ReadSchema(path string) (schema Schema, err error) {
	format, err := formatOf(path)
	if err != nil {
		return schema, err
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // opening a pipe would wait for ever
		return schema, errors.New(path + " is not a regular file")
	}
	f, err := os.Open(path)
	if err != nil {
		return schema, err
	}
	defer f.Close()
	defer func() {
		if p := recover(); p != nil { // the decoders trust the offsets in a footer
			err = fmt.Errorf("%s is damaged: %v", path, p)
		}
	}()
	return format.schema(f)
}
