package sinks

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"os"
)

// Parquet has checksums for its pages but none for their headers, where damage can change
// rows without a sign. So a shard, which only finetti rewrites, records one of all before its footer.
const (
	shardKey    = "shard"
	checksumKey = "pages_crc32"
)

// summingWriter keeps the length and checksum of what passes through it.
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

// parquetRows is [typedRows] for a file that matches its checksum, if it has one.
func parquetRows(path string, columns []Column) (iter.Seq2[[]any, error], error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	file, err := openParquet(f)
	if err != nil {
		return nil, err
	}
	if recorded, found := file.Lookup(checksumKey); found {
		var length int64
		_, _ = fmt.Sscan(recorded, &length) // any fault shows below
		actual := &summingWriter{to: io.Discard}
		if _, err := io.Copy(actual, io.NewSectionReader(f, 0, length)); err != nil {
			return nil, err
		}
		if actual.String() != recorded {
			return nil, errors.New("is damaged: it does not match its checksum")
		}
	}
	return typedRows(path, columns)
}
