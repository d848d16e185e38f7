package checkpoint

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/finetti/finetti/internal/base/staging"
)

// Results are written to the file when a frame is full or a tick has passed. The file is synced to the disk every
// few ticks. A run shorter than one tick writes nothing.
const (
	tick         = 250 * time.Millisecond
	ticksPerSync = 8
	frameBytes   = 1 << 18
)

type file interface {
	io.WriteCloser
	Sync() error
}

// writer appends to this run's file.
type writer struct {
	path   string
	header []byte
	create func(path string) (file, error)

	mutex    sync.Mutex
	frame    []byte
	file     file // nil until there is something to keep
	unsynced bool
	named    bool // whether the file's name has been forced to the disk
	err      error

	stop func()
}

func newWriter(output string, metadata map[string]string) *writer {
	text, _ := json.Marshal(metadata) // strings always encode
	w := &writer{
		path:   filepath.Join(staging.Workplace(output), filepath.Base(output)+"."+strings.ToLower(rand.Text()[:8])+suffix),
		header: append([]byte(magic), seal(append(newFrame(nil), text...))...),
		create: func(path string) (file, error) { return staging.CreateNamed(output, filepath.Base(path)) },
		frame:  newFrame(nil),
	}
	quit, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		for n := 1; ; n++ {
			select {
			case <-time.After(tick):
				w.flush(n%ticksPerSync == 0)
			case <-quit:
				return
			}
		}
	}()
	w.stop = sync.OnceFunc(func() {
		close(quit)
		<-ended
	})
	return w
}

// Keep implements sweep.Checkpoint. It reports any earlier write that failed.
func (w *writer) Keep(scenario int64, point string, values []float64, note string) error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.frame = appendRecord(w.frame, key{scenario, point}, record{values, note})
	if len(w.frame) >= frameBytes {
		w.write()
	}
	return w.err
}

// write appends the current frame to the file. The caller holds the mutex.
func (w *writer) write() {
	if len(w.frame) > headerBytes {
		w.append(seal(w.frame))
	}
	w.frame = newFrame(w.frame)
}

// append adds data to the file, and first creates the file if necessary. The caller holds the mutex.
func (w *writer) append(data []byte) {
	if w.err != nil {
		return
	}
	if w.file == nil {
		f, err := w.create(w.path)
		if err != nil {
			w.fail(err)
			return
		}
		w.file = f
		data = append(w.header, data...)
	}
	_, err := w.file.Write(data)
	w.fail(err)
	w.unsynced = err == nil
}

// Persist forces the checkpoint to the disk, even if it holds no result, so that its metadata outlasts a kill.
func (w *writer) Persist() error {
	w.stop()
	w.mutex.Lock()
	w.append(nil)
	w.mutex.Unlock()
	w.flush(true)
	return w.err
}

// fail records err, unless err is nil or an earlier error has been recorded.
func (w *writer) fail(err error) {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("cannot write %s: %w", w.path, err)
	}
}

// flush writes the current frame. It releases the mutex while it waits for the disk,
// so that the workers can go on.
func (w *writer) flush(toDisk bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.write()
	if toDisk && w.unsynced {
		f := w.file
		isNew := !w.named
		w.unsynced, w.named = false, true
		w.mutex.Unlock()
		err := f.Sync()
		if isNew {
			folder := filepath.Dir(w.path)
			staging.SyncFolder(folder)
			staging.SyncFolder(filepath.Dir(folder)) // a shard's folder is new too
		}
		w.mutex.Lock()
		w.fail(err)
	}
}

// Close writes what is left. It reports whether this run has put anything on disk.
func (w *writer) Close() (saved bool) {
	w.stop()
	w.flush(true)
	saved = w.file != nil
	w.abandon()
	return saved
}

func (w *writer) abandon() {
	w.stop()
	if w.file != nil {
		_ = w.file.Close() // the file is synced, or about to be removed
	}
	w.file = nil
	w.frame = newFrame(nil)
	w.unsynced = false
}
