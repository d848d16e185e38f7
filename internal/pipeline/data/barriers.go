package data

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/internal/pipeline/data/barriers"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
)

// barrierFile is a file of barriers that has been read.
type barrierFile struct {
	name    string
	request barriers.Request
	set     *schedule.Set
	unused  []string // its columns that have no effect
}

// barrierTables reads a file of barriers, unless it has been read already. After a fault it
// returns the file's name as a placeholder.
func (f *Files) barrierTables(where, name string, spec map[string]any) any {
	if f.SkipsBarriers {
		return name
	}
	keys := keyReader{spec, where, f.problems}
	accepted := keys.accepted(claims.Currencies, claims.Changed)
	request := barriers.Request{
		Sheet: keys.text("sheet", needsSheet), Encoding: keys.encoding(), Notation: keys.notation(), AnyCurrency: slices.Contains(accepted, claims.Currencies),
	}
	i := slices.IndexFunc(f.barrierFiles, func(b barrierFile) bool { return b.name == name && b.request == request })
	if i < 0 {
		set, unused, err := barriers.Read(&f.reader.Opener, f.beside(name), request)
		if err != nil {
			f.problems.Addf(where, "%s: %v", name, err)
			f.barriersFailed = true
			return name
		}
		i, f.barrierFiles = len(f.barrierFiles), append(f.barrierFiles, barrierFile{name, request, set, unused})
	}
	f.checkUnchanged(where, name, spec, f.barrierFiles[i].set, slices.Contains(accepted, claims.Changed))
	return f.barrierFiles[i].set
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
