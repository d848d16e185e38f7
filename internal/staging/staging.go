// Package staging keeps a table under a hidden name until it is whole, and clears
// away the hidden files that killed runs leave. A table is known by its path and by
// the hash of its study.
package staging

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// AfterStep is called after each change that this package makes to a folder. Tests
// replace it, to see each state in which a kill can leave a commit.
var AfterStep = func() {}

// prefix starts the name of every hidden file of one table.
func prefix(path, hash string) string {
	digest := sha256.Sum256([]byte(filepath.Base(path) + "\x00" + hash))
	return fmt.Sprintf(".finetti-%x-", digest[:6])
}

// Create makes a file beside path that a pattern such as *.parquet does not match.
// (os.CreateTemp would make it unreadable to the user's colleagues.)
func Create(path, hash string) (*os.File, error) {
	defer AfterStep()
	name := filepath.Join(filepath.Dir(path), prefix(path, hash)+rand.Text()[:12]+".tmp")
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// Publish gives a hidden file its own name, in place of any file that has it.
func Publish(hidden, path string) error {
	defer AfterStep()
	return os.Rename(hidden, path)
}

// Remove deletes a file that a finished table has no more use for.
func Remove(path string) error {
	defer AfterStep()
	return os.Remove(path)
}

// Tidy removes the hidden files of a table, those of runs that are still going
// included. Without a hash it cannot tell them from another table's, and does nothing.
func Tidy(path, hash string) {
	if hash == "" {
		return
	}
	folder, start := filepath.Dir(path), prefix(path, hash)
	entries, _ := os.ReadDir(folder) // any that stay do no harm
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), start) {
			_ = Remove(filepath.Join(folder, e.Name()))
		}
	}
}
