package sinks

import (
	"bufio"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Errors that [Create] wraps when it refuses a path.
var (
	ErrFormat = errors.New("needs to end in .parquet, .arrow or .csv")
	ErrExists = errors.New("exists and does not hold the results of this study")
)

// format is a kind of file.
type format struct {
	encoder func(io.Writer, Schema) (encoder, error)
	schema  func(*os.File) (Schema, error)
	// label stores the metadata of a finished file, if the format cannot hold it.
	label func(f *os.File, path string, schema Schema) error
}

var formats = map[string]format{
	".parquet": {newParquet, parquetSchema, nil},
	".arrow":   {newArrow, arrowSchema, nil},
	".csv":     {newCSV, csvSchema, labelCSV},
}

func formatOf(path string) (format, error) {
	f, ok := formats[strings.ToLower(filepath.Ext(path))]
	if !ok {
		return f, fmt.Errorf("%s %w", path, ErrFormat)
	}
	return f, nil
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
	f := &file{format: format, schema: schema, options: options, path: path}
	if err := f.mayReplace(); err != nil {
		return nil, err
	}
	if f.temp, err = createBeside(path, schema); err != nil {
		return nil, f.failed(err)
	}
	f.buffer, f.columns = bufio.NewWriterSize(f.temp, 1<<16), schema.Columns
	if f.encoder, err = format.encoder(f.buffer, schema); err != nil {
		f.Discard()
		return nil, f.failed(err)
	}
	return f, nil
}

// hiddenPrefix starts the name of every unfinished file of one table.
func hiddenPrefix(path string, schema Schema) string {
	return fmt.Sprintf(".finetti-%x", sha256.Sum256([]byte(filepath.Base(path)+"\x00"+schema.Metadata[HashKey])))[:21] + "-"
}

// createBeside makes a file that a pattern such as *.parquet does not match.
// (os.CreateTemp would make it unreadable to the user's colleagues.)
func createBeside(path string, schema Schema) (*os.File, error) {
	name := filepath.Join(filepath.Dir(path), hiddenPrefix(path, schema)+rand.Text()[:12]+".tmp")
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// tidy removes the unfinished copies of the table, which killed runs leave.
func (f *file) tidy() {
	if f.schema.Metadata[HashKey] == "" {
		return
	}
	prefix := hiddenPrefix(f.path, f.schema)
	entries, _ := os.ReadDir(filepath.Dir(f.path)) // any that stay do no harm
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), prefix) {
			_ = os.Remove(filepath.Join(filepath.Dir(f.path), e.Name()))
		}
	}
}

// written reports whether the path holds this table.
func (f *file) written() bool {
	found, err := ReadSchema(f.path)
	hash := found.Metadata[HashKey]
	return err == nil && hash != "" && hash == f.schema.Metadata[HashKey]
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

// failed names the file that the user asked for, not the hidden one.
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
	if _, err := os.Stat(f.temp.Name()); errors.Is(err, fs.ErrNotExist) && f.written() {
		return nil // another run of the study has finished first, and tidied up
	}
	if f.format.label != nil {
		if err := f.format.label(f.temp, f.path, f.schema); err != nil {
			return f.failed(err)
		}
	}
	if err := f.temp.Close(); err != nil {
		return f.failed(err)
	}
	finished := f.temp.Name()
	f.temp = nil
	if err := os.Rename(finished, f.path); err != nil && (!errors.Is(err, fs.ErrNotExist) || !f.written()) {
		return fmt.Errorf("%w; the results are in %s instead", f.failed(errors.Unwrap(err)), finished)
	}
	f.tidy()
	return refusal
}

func (f *file) Discard() {
	if f.temp != nil {
		// A leftover hidden file harms nothing, and there is a first error to report.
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
