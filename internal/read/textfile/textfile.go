// Package textfile reads text as editors and spreadsheets really save it.
// Its errors leave it to the caller to name the file.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// File is the text of a file, in UTF-8 and with \n ending its lines.
type File struct {
	Text string
	// Caveat is set if the encoding had to be guessed.
	Caveat string
}

// Unreadable says why a file cannot be read.
func Unreadable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot be read: %w", err)
}

// TooLarge says that a file has more than limit bytes.
func TooLarge(limit int64) error {
	return fmt.Errorf("is larger than the limit of %s", humanize.Bytes(uint64(limit)))
}

// Read refuses a file of more than limit bytes.
func Read(path string, limit int64) (File, error) {
	f, err := os.Open(path)
	if err != nil {
		return File{}, Unreadable(err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return File{}, Unreadable(err)
	}
	if int64(len(data)) > limit {
		return File{}, TooLarge(limit)
	}
	return Decode(data)
}

// Decode is [Read] for bytes already in memory.
func Decode(data []byte) (File, error) {
	e, _ := Detect(bytes.NewReader(data)) // memory can be read
	text, err := io.ReadAll(e.Reader(bytes.NewReader(data)))
	return File{string(text), e.Caveat()}, err
}

// Encoding is how a file holds its text.
type Encoding struct{ found encoding.Encoding }

// Detect knows UTF-16 by its byte order mark, or by the zero byte of a first ASCII character.
// Other text it reads to the end, or to the first bytes that are not UTF-8.
func Detect(r io.Reader) (Encoding, error) {
	text := bufio.NewReaderSize(r, 1<<16)
	head, err := text.Peek(2)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return Encoding{}, err
	case len(head) < 2:
	case head[0] == 0xff && head[1] == 0xfe, head[1] == 0:
		return Encoding{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)}, nil
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0:
		return Encoding{unicode.UTF16(unicode.BigEndian, unicode.UseBOM)}, nil
	}
	_, err = io.Copy(io.Discard, transform.NewReader(text, encoding.UTF8Validator))
	if errors.Is(err, encoding.ErrInvalidUTF8) {
		return Encoding{charmap.Windows1252}, nil
	}
	return Encoding{encoding.Nop}, err
}

// Caveat is a warning if the encoding is a guess, and otherwise empty.
func (e Encoding) Caveat() string {
	if e.found != charmap.Windows1252 {
		return ""
	}
	return "is not UTF-8, so it was read as Windows-1252; if its text comes out wrong, save it as UTF-8"
}

// Reader returns the text of r in UTF-8, with \n ending its lines.
func (e Encoding) Reader(r io.Reader) io.Reader {
	const mark = "\ufeff"
	text := bufio.NewReader(e.found.NewDecoder().Reader(r))
	for {
		head, _ := text.Peek(len(mark)) // an error will come again when the text is read
		if string(head) != mark {
			return &lineEnds{text: text}
		}
		_, _ = text.Discard(len(mark)) // it was peeked
	}
}

// lineEnds turns \r\n and \r into \n.
type lineEnds struct {
	text    io.Reader
	afterCR bool
}

func (l *lineEnds) Read(p []byte) (kept int, _ error) {
	n, err := l.text.Read(p)
	for _, c := range p[:n] {
		endsCRLF := c == '\n' && l.afterCR
		l.afterCR = c == '\r'
		if l.afterCR {
			c = '\n'
		}
		if c == 0 {
			return 0, errors.New("is not text in UTF-8, UTF-16 or Windows-1252")
		}
		if !endsCRLF {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
