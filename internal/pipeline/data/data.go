// Package data reads the files that a study names, and checks how its scenarios use them. [Files]
// takes the study's own tables, such as { file = "claims.csv", column = "paid" }, and stores what it
// reads in their entry "observed", where package model finds it.
//
// The packages under this one do the reading, and know nothing of studies:
//
//	textfile   turns bytes into text
//	tabular    turns a file of any format into rows and columns
//	claims     turns a column of a listing into claim sizes or claim counts
//	barriers   turns a file into tables of barriers
package data

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// Files holds what one study has read from its data files.
type Files struct {
	// SkipsBarriers leaves files of barriers unread, for a command that does not use them and may be about to write them.
	SkipsBarriers bool

	folder   string
	problems *input.Problems
	reader   claims.Reader

	overrides []override
	// scenarios is the name of the study's file of scenarios, and scenariosAccept is its key accept.
	scenarios       string
	scenariosAccept []claims.Doubt

	paths          []string
	datasets       []*dataset
	barrierFiles   []barrierFile
	books          []book
	tails          []fittedTail
	censorsAtLimit bool
	barriersFailed bool
}

// NewFiles prepares to read the files of a study that lies in a folder. Their faults are added to problems.
func NewFiles(folder string, problems *input.Problems) *Files {
	return &Files{folder: folder, problems: problems}
}

// Expect notes the columns that the tables within v will need, so that one reading of a file can serve
// them all. Where is the place of v in the study, such as "model.claim_size", or "" for the whole study.
func (f *Files) Expect(where string, v any) {
	for _, u := range f.prepare(where, v) {
		if !u.isBarriers() {
			var ignored input.Problems // Attach reports them
			f.reader.Expect(f.beside(u.file()), readRequest(keyReader{u.spec, u.where, &ignored}))
		}
	}
}

// Attach reads every file that a table within v names, and stores the result in the table. It does not
// report the faults of a distribution within any of the places in replaced, since the study will not use it.
func (f *Files) Attach(where string, v any, replaced ...string) {
	for _, u := range f.prepare(where, v) {
		if u.isBarriers() {
			u.spec["observed"] = f.barrierTables(u.where, u.file(), u.spec)
			continue
		}
		before := len(*f.problems)
		u.spec["observed"] = f.sample(u.where, u.file(), u.spec)
		if slices.ContainsFunc(replaced, func(outer string) bool { return notation.Within(u.where, outer) }) {
			*f.problems = (*f.problems)[:before]
		}
	}
}

// BarriersFailed reports whether a file of barriers could not be read. The reason is among the problems.
func (f *Files) BarriersFailed() bool { return f.barriersFailed }

// Loads returns the number of times that a whole listing has been read.
func (f *Files) Loads() int { return f.reader.Loads }

// Scenarios is a file of scenarios whose header has been read.
type Scenarios struct {
	Name     string
	File     *tabular.File
	Notation *tabular.Notation // nil unless the key decimal gives it
	Accepts  []claims.Doubt
}

// OpenScenarios opens the file that the key scenarios names, given the table of its keys. IsKey
// recognises the header's columns. The result is nil if the file cannot be opened.
func (f *Files) OpenScenarios(name string, spec map[string]any, isKey func(column string) bool) *Scenarios {
	const where = "scenarios"
	keys := keyReader{spec, where, f.problems}
	file, err := f.reader.Open(f.beside(name), tabular.Options{Sheet: keys.text("sheet", needsSheet), Encoding: keys.encoding(), Wanted: isKey})
	if err != nil {
		f.problems.Addf(where, "%s: %v", name, err)
		return nil
	}
	f.scenarios, f.scenariosAccept = name, keys.accepted(claims.LikeTotal, claims.Currencies, claims.Changed)
	return &Scenarios{name, file, keys.notation(), f.scenariosAccept}
}

// beside returns the path of a file that is named relative to the study, and notes it among the study's inputs.
func (f *Files) beside(file string) string {
	if !filepath.IsAbs(file) {
		file = filepath.Join(f.folder, file)
	}
	if !slices.Contains(f.paths, file) {
		f.paths = append(f.paths, file)
	}
	return file
}

// refuse reports a fault of a data file only once, although the counts and the sizes may both meet it.
func (f *Files) refuse(where, text string) {
	if !slices.ContainsFunc(*f.problems, func(p input.Problem) bool { return p.Text == text }) {
		f.problems.Addf(where, "%s", text)
	}
}

// checkUnchanged stops a study from reusing a result's distribution after its file has changed. A
// distribution that was copied from a result carries the digest of its observations, which must match what was read.
func (f *Files) checkUnchanged(where, file string, spec map[string]any, read fmt.Stringer, isAccepted bool) {
	earlier, isFromResult := spec["observed"].(string)
	place := "file"
	if f.scenarios != "" && notation.Within(where, "scenarios") {
		place = fmt.Sprintf("file in scenarios = { file = %q }", f.scenarios)
		isAccepted = isAccepted || slices.Contains(f.scenariosAccept, claims.Changed)
	}
	if isFromResult && !isAccepted && strconv.Quote(earlier) != read.String() {
		f.refuse(where, fmt.Sprintf("%s: does not give the values that the result was computed from (%s)%s beside %s",
			file, earlier, claims.Changed.Unless("the present values are meant"), place))
	}
}
