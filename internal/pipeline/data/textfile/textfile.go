// Package textfile turns the bytes of a file into text. Its errors leave it to the caller to name the file.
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
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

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

// Read returns the text of a file of at most limit bytes. Bytes that are not UTF-8 become U+FFFD,
// which [IsGarbled] finds.
func Read(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", Unreadable(err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return "", Unreadable(err)
	}
	if int64(len(data)) > limit {
		return "", TooLarge(limit)
	}
	text, err := io.ReadAll(NewReader(bytes.NewReader(data), nil))
	return strings.ToValidUTF8(string(text), string(utf8.RuneError)), err
}

// NewReader returns the text of r in UTF-8, with \n ending its lines. A byte-order mark decides the
// encoding. Without one the named encoding holds, and if that is nil the bytes pass as they are.
func NewReader(r io.Reader, named encoding.Encoding) io.Reader {
	if named == nil {
		named = encoding.Nop
	}
	return &lineEnds{text: transform.NewReader(r, unicode.BOMOverride(named.NewDecoder()))}
}

// IsGarbled reports whether text holds bytes that did not belong to its encoding.
func IsGarbled(text string) bool { return strings.ContainsRune(text, utf8.RuneError) }

// ErrNotText is the error of a file with a zero byte, such as a binary file or UTF-16 without a byte-order mark.
var ErrNotText = errors.New("is not text in UTF-8; save it as UTF-8")

// lineEnds turns \r\n and \r into \n.
type lineEnds struct {
	text    io.Reader
	afterCR bool
}

func (l *lineEnds) Read(p []byte) (kept int, _ error) {
	n, err := l.text.Read(p)
	if bytes.IndexByte(p[:n], 0) >= 0 {
		return 0, ErrNotText
	}
	for rest := p[:n]; len(rest) > 0; {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		var line []byte
		line, rest, l.afterCR = bytes.Cut(rest, []byte{'\r'})
		kept += copy(p[kept:], line)
		if l.afterCR {
			p[kept] = '\n'
			kept++
		}
	}
	return kept, err
}
