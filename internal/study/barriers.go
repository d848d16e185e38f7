package study

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/internal/lazy"
	"github.com/finetti/finetti/internal/read/barriers"
	"github.com/finetti/finetti/internal/schedule"
)

// isBarriers matches the place of that key in any table, or of one of its values in a sweep.
var isBarriers = lazy.Regexp(`(^|\.)barriers(\.\d+)?$`)

// barrierFile is a file of barriers that has been read.
type barrierFile struct {
	name    string
	request barriers.Request
	set     *schedule.Set
}

// barrierTables reads a file of barriers, unless it has been read already. After a fault it
// returns a stand-in, and marks the key so that no more is said of it.
func (l *loader) barrierTables(where, name string, spec map[string]any) any {
	if l.Command == Policy { // which has no use for it, and may be about to write it
		return name
	}
	keys := specReader{spec, where, &l.problems}
	request := barriers.Request{Sheet: keys.text("sheet", needsSheet), Notation: keys.notation()}
	if i := slices.IndexFunc(l.barrierFiles, func(f barrierFile) bool { return f.name == name && f.request == request }); i >= 0 {
		return l.barrierFiles[i].set
	}
	set, warnings, err := barriers.Read(&l.opener, l.beside(name), request)
	for _, warning := range warnings {
		l.warnings.Addf(where, "%s: %s", name, warning)
	}
	if err != nil {
		l.problems.Addf(where, "%s: %v", name, err)
		l.broken["barriers"] = true
		return name
	}
	if earlier, fromResult := spec["observed"].(string); fromResult && strconv.Quote(earlier) != set.String() {
		l.warnings.Addf(where, "%s: does not give the barriers that the result was computed from (%s)", name, earlier)
	}
	l.barrierFiles = append(l.barrierFiles, barrierFile{name, request, set})
	return set
}

// summary says what was read.
func (f *barrierFile) summary() string {
	rows, lastPeriod := 0, 0
	for _, t := range f.set.Tables {
		rows += len(t.Rows())
		lastPeriod = max(lastPeriod, t.LastPeriod())
	}
	return fmt.Sprintf("%s: %s of barriers, with %s %s in all; those of period %s hold from then on", f.name,
		english.Plural(len(f.set.Tables), "table", ""), humanize.Comma(int64(rows)), english.PluralWord(rows, "row", ""), humanize.Comma(int64(lastPeriod)))
}
