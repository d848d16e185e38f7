// Package golden compares a test's output with a file: an earlier output, which
// the environment variable UPDATE_GOLDEN rewrites, or a published table.
package golden

import (
	"os"
	"testing"
)

// Check fails the test unless the file at path holds got.
func Check(t testing.TB, path, got string) {
	t.Helper()
	if os.Getenv("UPDATE_GOLDEN") != "" {
		if err := os.WriteFile(path, []byte(got), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if got != string(want) {
		t.Errorf("%s differs; if that is right, run the tests with UPDATE_GOLDEN=1.\ngot:\n%s\nwant:\n%s", path, got, want)
	}
}
