package textfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
)

func TestEncodings(t *testing.T) {
	decode := func(saved string, named encoding.Encoding) (string, error) {
		text, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(saved)), named))
		return string(text), err
	}
	marked := []string{"\ufeffa=é\r\n", "\xff\xfea\x00=\x00\xe9\x00\r\x00\n\x00", "\xfe\xff\x00a\x00=\x00\xe9\x00\n"}
	for named, files := range map[encoding.Encoding][]string{nil: {"a=é\n", "a=é\r"}, charmap.Windows1252: {"a=\xe9\r\n"}} {
		for _, saved := range append(files, marked...) {
			if got, err := decode(saved, named); got != "a=é\n" || err != nil {
				t.Errorf("%q: got %q, %v", saved, got, err)
			}
		}
	}
	if got, err := decode("a=\xe9\r\r\n\n", nil); got != "a=\xe9\n\n\n" || !IsGarbled(got) || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := decode("PAR1\x15\x00\x15", nil); !errors.Is(err, ErrNotText) {
		t.Error("a binary file passed for text")
	}
}

func TestLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big")
	if err := os.WriteFile(path, make([]byte, 1001), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path, 1000); err == nil || !strings.Contains(err.Error(), "limit of 1.0 kB") {
		t.Errorf("got %v", err)
	}
}
