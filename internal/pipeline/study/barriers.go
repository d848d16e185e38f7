package study

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/internal/pipeline/data/barriers"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
)

// isBarriers matches the place of the key barriers in any table, and the place of one of its values in a sweep.
var isBarriers = regexp.MustCompile(`(^|\.)barriers(\.\d+)?$`)

// barrierFile is a file of barriers that has been read.
type barrierFile struct {
	name    string
	request barriers.Request
	set     *schedule.Set
	unused  []string // its columns that have no effect
}

// barrierTables reads a file of barriers, unless it has been read already. After a fault it
// returns a stand-in, and marks the key so that no more is said of it.
func (l *loader) barrierTables(where, name string, spec map[string]any) any {
	if l.Command == Policy { // which has no use for it, and may be about to write it
		return name
	}
	keys := specReader{spec, where, &l.problems}
	accepted := keys.accepted(claims.Currencies, claims.Changed)
	request := barriers.Request{
		Sheet: keys.text("sheet", needsSheet), Encoding: keys.encoding(), Notation: keys.notation(), AnyCurrency: slices.Contains(accepted, claims.Currencies),
	}
	i := slices.IndexFunc(l.barrierFiles, func(f barrierFile) bool { return f.name == name && f.request == request })
	if i < 0 {
		set, unused, err := barriers.Read(&l.reader.Opener, l.beside(name), request)
		if err != nil {
			l.problems.Addf(where, "%s: %v", name, err)
			l.broken["barriers"] = true
			return name
		}
		i, l.barrierFiles = len(l.barrierFiles), append(l.barrierFiles, barrierFile{name, request, set, unused})
	}
	l.checkUnchanged(where, name, spec, l.barrierFiles[i].set, slices.Contains(accepted, claims.Changed))
	return l.barrierFiles[i].set
}

// summary says what was read.
func (f *barrierFile) summary() string {
	rows, lastPeriod := 0, 0
	for _, t := range f.set.Tables {
		rows += len(t.Rows())
		lastPeriod = max(lastPeriod, t.LastPeriod())
	}
	text := fmt.Sprintf("%s: %s of barriers, with %s %s in all; those of period %s hold from then on", f.name,
		english.Plural(len(f.set.Tables), "table", ""), humanize.Comma(int64(rows)), english.PluralWord(rows, "row", ""), humanize.Comma(int64(lastPeriod)))
	if f.unused != nil {
		text += "; not used: " + english.WordSeries(f.unused, "and")
	}
	return text
}
