package sinks

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
)

// Parquet has checksums for its pages but none for their headers, so damage to a header can change
// rows unnoticed. A shard therefore records a checksum of every byte before its footer. Other results
// do not, because other programs may rewrite them and keep their metadata.
const (
	shardKey    = "shard"
	checksumKey = "pages_crc32"
)

// summingWriter keeps the length and checksum of the bytes that pass through it.
type summingWriter struct {
	to     io.Writer
	length int64
	sum    uint32
}

func (w *summingWriter) Write(p []byte) (int, error) {
	w.length += int64(len(p))
	w.sum = crc32.Update(w.sum, crc32.IEEETable, p)
	return w.to.Write(p)
}

func (w *summingWriter) String() string { return fmt.Sprint(w.length, " ", w.sum) }

// checkParquet returns an error if a file does not match its checksum, or has nested columns, which finetti never writes.
func checkParquet(f *os.File) error {
	file, err := openParquet(f)
	if err != nil {
		return err
	}
	if leaves, fields := len(file.Schema().Columns()), len(file.Schema().Fields()); leaves != fields {
		return fmt.Errorf("is not as finetti wrote it: it has %d columns, not %d", leaves, fields)
	}
	recorded, found := file.Lookup(checksumKey)
	if !found {
		return nil
	}
	var length int64
	_, _ = fmt.Sscan(recorded, &length) // an unreadable length fails the comparison below
	actual := &summingWriter{to: io.Discard}
	if _, err := io.Copy(actual, io.NewSectionReader(f, 0, length)); err != nil {
		return err
	}
	if actual.String() != recorded {
		return errors.New("is damaged: it does not match its checksum")
	}
	return nil
}
