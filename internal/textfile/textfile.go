// Package textfile reads text as editors and spreadsheets really save it.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// File is the text of a file, in UTF-8 and with \n ending its lines.
type File struct {
	Text string
	// Caveat is set if the encoding had to be guessed.
	Caveat string
}

// Read refuses a file of more than limit bytes. Errors leave it to the caller to
// name the file.
func Read(path string, limit int64) (File, error) {
	data, err := readAtMost(path, limit+1)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return File{}, fmt.Errorf("cannot be read: %w", err)
	}
	if int64(len(data)) > limit {
		return File{}, fmt.Errorf("is larger than the limit of %s", humanize.Bytes(uint64(limit)))
	}
	return Decode(data)
}

func readAtMost(path string, n int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, n))
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Decode is [Read] for bytes already in memory.
func Decode(data []byte) (File, error) {
	found := detect(data)
	data, err := found.NewDecoder().Bytes(data)
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return File{}, errors.New("is not text in UTF-8, UTF-16 or Windows-1252")
	}
	f := File{Text: lineEnds.Replace(strings.TrimLeft(string(data), "\ufeff"))}
	if found == charmap.Windows1252 {
		f.Caveat = "is not UTF-8, so it was read as Windows-1252; if its text comes out wrong, save it as UTF-8"
	}
	return f, nil
}

// detect knows UTF-16 by its mark, or by the zero byte of a first ASCII character.
func detect(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
	case data[0] == 0xff && data[1] == 0xfe, data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if utf8.Valid(data) {
		return encoding.Nop
	}
	return charmap.Windows1252
}
