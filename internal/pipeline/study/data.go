package study

import (
	"path/filepath"
	"sync/atomic"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// parsing is the number of studies that are being read.
var parsing atomic.Int32

// Progress returns the file that some study is reading as it loads, and the share of the file that
// has been read. The path is empty if there is no such file.
func Progress() (path string, share float64) {
	if parsing.Load() == 0 { // a run reads its scenarios again, but it shows its own progress
		return "", 0
	}
	return tabular.Progress()
}

// readData reads the data files that the document names. It first announces every column that the
// document or --set will need, so that each file is read only once.
func (l *loader) readData() {
	l.files = data.NewFiles(filepath.Dir(l.path), &l.problems)
	l.files.SkipsBarriers = l.Command == Policy
	var replaced []string // the places in [model] whose values --set replaces
	for _, override := range l.overrides {
		path, value, _ := splitOverride(override)
		l.files.Override(path, value)
		replaced = append(replaced, "model."+path)
	}
	for _, override := range l.overrides {
		path, value, _ := splitOverride(override)
		l.files.Expect(notation.Join(overrideTable, path), value)
	}
	l.files.Expect("", l.doc.root)
	l.files.Attach("", l.doc.root, replaced...)
}
