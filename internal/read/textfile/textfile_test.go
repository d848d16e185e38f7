package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for _, saved := range []string{
		"a=é\n", "\ufeffa=é\r\n", "a=é\r", "a=\xe9\n",
		"\xff\xfea\x00=\x00\xe9\x00\r\x00\n\x00", "\xfe\xff\x00a\x00=\x00\xe9\x00\n", "a\x00=\x00\xe9\x00\n\x00",
	} {
		if got, err := Decode([]byte(saved)); got.Text != "a=é\n" || err != nil || (got.Caveat != "") != (saved == "a=\xe9\n") {
			t.Errorf("%q: got %q, %v", saved, got, err)
		}
	}
	if _, err := Decode([]byte("PAR1\x15\x00\x15")); err == nil {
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
