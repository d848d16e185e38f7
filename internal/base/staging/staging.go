// Package staging keeps a table under a hidden name until it is whole, and clears
// away the hidden files that killed runs leave. A table is known by its path and by
// the hash of its study.
package staging

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
)

// AfterStep is called after each change that this package makes to a folder. Tests
// replace it, to see each state in which a kill can leave a commit.
var AfterStep = func() {}

// prefix starts the name of every hidden file of one table.
func prefix(path, hash string) string {
	digest := sha256.Sum256([]byte(filepath.Base(path) + "\x00" + hash))
	return fmt.Sprintf(".finetti-%x-", digest[:6])
}

// WorkSuffix is added to the name of a folder of shards to name the folder that holds everything but the shards'
// rows. The two must be separate, because Polars reads every file in a folder, even a hidden file.
const WorkSuffix = "-work"

var shardPath = regexp.MustCompile(`(?s)^(.*\.shards)[/\\](shard-\d+-of-\d+)\.parquet$`)

// Workplace returns the folder of a table's hidden files and checkpoints. That is the table's own folder, except
// that each shard has a small folder of its own, which exists only while it holds something.
func Workplace(path string) string {
	if parts := shardPath.FindStringSubmatch(path); parts != nil {
		return filepath.Join(parts[1]+WorkSuffix, parts[2])
	}
	return filepath.Dir(path)
}

// CreateNamed makes a new file in the workplace of a table. If the table is there already, nobody can read the new
// file who cannot read the table. (os.CreateTemp would always make it unreadable to the user's colleagues.)
func CreateNamed(table, name string) (f *os.File, err error) {
	const attempts = 5 // another run may remove the folder at any moment
	folder := Workplace(table)
	mode := fs.FileMode(0o666)
	if info, err := os.Stat(table); err == nil {
		mode &= info.Mode() | 0o600
	}
	for range attempts {
		f, err = os.OpenFile(filepath.Join(folder, name), os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
		if !errors.Is(err, fs.ErrNotExist) || folder == filepath.Dir(table) {
			break
		}
		if err := os.MkdirAll(folder, 0o777); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return f, err
}

// Create makes a hidden file for a table, under a name that a pattern such as *.parquet does not match.
func Create(path, hash string) (*os.File, error) {
	defer AfterStep()
	return CreateNamed(path, prefix(path, hash)+rand.Text()[:12]+".tmp")
}

// Publish renames a hidden file to path. It replaces any file that is there, and takes over that file's
// permissions.
func Publish(hidden, path string) error {
	defer AfterStep()
	if replaced, err := os.Stat(path); err == nil && replaced.Mode().IsRegular() {
		_ = os.Chmod(hidden, replaced.Mode().Perm()) // some file systems have no permissions
	}
	err := os.Rename(hidden, path)
	if errors.Is(err, syscall.EXDEV) { // the folder of shards is a link to another disk
		err = moveAcross(hidden, path)
	}
	if err == nil {
		SyncFolder(filepath.Dir(path))
	}
	return err
}

// WriteFile publishes a small file that belongs to a table, and may be the table itself.
func WriteFile(table, hash, path string, content []byte) error {
	hidden, err := Create(table, hash)
	if err != nil {
		return err
	}
	defer os.Remove(hidden.Name())
	_, err = hidden.Write(content)
	if err := errors.Join(err, hidden.Sync(), hidden.Close()); err != nil {
		return err
	}
	return Publish(hidden.Name(), path)
}

func moveAcross(hidden, path string) error {
	from, err := os.Open(hidden)
	if err != nil {
		return err
	}
	defer from.Close()
	info, err := from.Stat()
	if err != nil {
		return err
	}
	copied, err := os.Create(filepath.Join(filepath.Dir(path), filepath.Base(hidden)))
	if err != nil {
		return err
	}
	defer os.Remove(copied.Name())
	_ = copied.Chmod(info.Mode().Perm()) // some file systems have no permissions
	_, err = io.Copy(copied, from)
	if err := errors.Join(err, copied.Sync(), copied.Close()); err != nil {
		return err
	}
	_ = os.Remove(hidden) // if this fails, Tidy tries again
	return os.Rename(copied.Name(), path)
}

// SyncFolder makes the names in a folder outlast a loss of power, where the system can.
func SyncFolder(folder string) {
	if f, err := os.Open(folder); err == nil {
		_ = f.Sync() // Windows and some network file systems refuse
		_ = f.Close()
	}
}

// Remove deletes a file that a finished table has no more use for.
func Remove(path string) error {
	defer AfterStep()
	return os.Remove(path)
}

// Vacate removes a shard's workplace, and the folder above it, if they are empty.
func Vacate(table string) {
	if folder := Workplace(table); folder != filepath.Dir(table) && os.Remove(folder) == nil {
		_ = os.Remove(filepath.Dir(folder)) // other shards may be using it
	}
}

// Tidy removes the hidden files of a table, including the files of runs that are still going. Without a hash it
// cannot tell these files from another table's, and does nothing.
func Tidy(path, hash string) {
	if hash == "" {
		return
	}
	folder, start := Workplace(path), prefix(path, hash)
	entries, _ := os.ReadDir(folder) // files that stay do no harm
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), start) {
			_ = Remove(filepath.Join(folder, e.Name()))
		}
	}
}
