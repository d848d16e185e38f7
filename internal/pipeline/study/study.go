// Package study reads a study file into a grid of scenarios, and checks it.
package study

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/internal/pipeline/data/textfile"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
)

// maxFileBytes is the limit on the size of a study, far above real use.
const maxFileBytes = 8_000_000

// Command is what a study is loaded for.
type Command string

// The commands that read a study.
const (
	Sweep        Command = "sweep"
	Optimize     Command = "optimize"
	Distribution Command = "distribution"
	Verify       Command = "verify"
	Policy       Command = "policy"
)

// Study is a checked study.
type Study struct {
	schema.Layout
	Command Command
	Grid    grid.Grid   // under Optimize, without the keys that the search moves
	Search  *Search     // under Optimize, and under Verify if there is one
	Policy  *PolicyGoal // set only under the command Policy
	// Cost is the greatest cost among the scenarios that were probed.
	Cost model.Cost

	output       string
	warningLines []string
	data         data.Summary
	text         string
	overrides    []string
	varied       []string      // the columns that differ between rows
	scenarioFile *scenarioFile // nil if the study names none
}

// Info describes a study before it runs.
type Info struct {
	Scenarios int64
	Varied    []string // the columns that tell the rows apart, slowest first
	Measures  []model.Measure
	Output    string   // the file that the study names, or the default
	Inputs    []string // the study file, and the files and folders that it reads
	Memory    float64  // an estimate of the bytes that each worker needs
	Warnings  []string
}

// Info describes the study.
func (s *Study) Info() Info {
	return Info{int64(s.Grid.Count()), slices.Clone(s.varied), slices.Clone(s.Measures), s.output, slices.Clone(s.data.Paths), s.Cost.Bytes, slices.Clone(s.warningLines)}
}

// loader gathers a study and all that is wrong with it.
type loader struct {
	Study
	path     string
	doc      *document
	problems input.Problems // the faults, by full path, such as model.claim_size.shape
	warnings input.Problems

	outOfMemory bool // whether one of the problems is a lack of memory

	files *data.Files

	model           []setting
	cases           []caseSettings
	defined         []model.Measure // the measures that [measure.NAME] tables define
	unreadScenarios bool            // whether the scenario file could not be read, so that its keys are unknown
	defaultMeasures bool
	showsClaimFirst bool            // whether claim_first has a column even if the study does not give it
	broken          map[string]bool // the model keys whose fault has been reported already
}

// Load reads the study at path. Each of overrides is "key=value".
func Load(path string, command Command, overrides []string) (*Study, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return Parse(path, text, command, overrides)
}

// Parse is [Load] for text that has been read already. The error has a line for each fault. If the only fault is
// that the study would not fit in this machine's memory, the study is returned too.
func Parse(path, text string, command Command, overrides []string) (*Study, error) {
	parsing.Add(1)
	defer parsing.Add(-1)
	doc, err := parseDocument(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	l := &loader{Study: Study{Command: command, text: text, overrides: overrides}, path: path, doc: doc, broken: map[string]bool{}}
	l.output = defaultOutput(path)
	l.read()
	if l.scenarioFile != nil && !l.unreadScenarios {
		l.checkScenarioFile()
	}
	if !l.unreadScenarios {
		l.files.CheckOverrides(overrideTable)
		l.check()
	}
	l.chooseColumns()
	if len(l.problems) > 0 {
		err = l.refusal()
	}
	if len(l.problems) > 1 || err != nil && !l.outOfMemory {
		return nil, err
	}
	if l.scenarioFile != nil {
		l.Grid.File = l.scenarioFile // the checks used a sample of the file, and the run uses all of it
	}
	l.warningLines = report(path, l.warnings)
	l.data = l.files.Finish()
	l.data.Paths = appendNew([]string{path}, l.data.Paths...)
	if l.scenarioFile != nil {
		l.data.Lines = slices.Insert(l.data.Lines, 0, l.scenarioFile.summary())
	}
	return &l.Study, err
}

func defaultOutput(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) + ".parquet"
}

// OutputOf returns the output that a study names, without checking the study.
func OutputOf(path string, overrides []string) string {
	l := &loader{Study: Study{output: defaultOutput(path)}}
	l.files = data.NewFiles(filepath.Dir(path), &l.problems)
	text, err := textfile.Read(path, maxFileBytes)
	if err == nil {
		l.doc, err = parseDocument(text)
	}
	if err == nil {
		l.overrides = slices.DeleteFunc(slices.Clone(overrides), func(o string) bool { return !strings.Contains(strings.ToLower(o), "output") })
		l.applyOverrides()
		l.readOutput()
	}
	return l.output
}

var sections = []string{"model", "sweep", "cases", "scenarios", "optimize", "policy", "measure", "distribution", "output"}

func (l *loader) read() {
	l.problems = l.doc.problems
	for _, name := range notation.SortedKeys(l.doc.root) {
		if _, err := model.LookupKey(name); err == nil {
			l.problems.Addf(name, "belongs in a table; put the line [model] above it")
			l.broken[name] = true
		} else if !slices.Contains(sections, name) {
			l.problems.Add(name, input.Unknown("table", name, sections))
		}
	}
	l.readData()
	l.model = l.readSettings("model", l.table("model"))
	l.readCases()
	pinned := l.applyOverrides()
	if l.files.BarriersFailed() {
		l.broken["barriers"] = true
	}
	if l.Command == Policy {
		pinned = append(pinned, l.dropRule()...)
	}
	l.Grid.Axes = l.stillUsed(unpinned(l.readAxes("sweep", l.table("sweep")), pinned))
	l.buildCases(pinned)
	l.readOutput()
	if v := l.doc.root["scenarios"]; v != nil {
		l.openScenarioFile(v, pinned)
	}
	if l.scenarioFile != nil {
		l.countScenarios()
	}

	// The faults of these tables count under any command.
	keep := l.readKeep()
	request := l.readSearchRequest(l.table("optimize"), pinned)
	l.chooseUnit(request, keep)
	search := l.newSearch(request)
	distribution := l.readDistribution(l.table("distribution"))
	if l.Command == Verify {
		search.Over = l.stillUsed(search.Over)
	}
	switch {
	case l.Command == Optimize || l.Command == Verify && len(search.Over) > 0:
		l.Search = search
		l.Searched = search.Over
		l.Measures = search.Needs(l.Measures)
		l.Grid.Axes = unpinned(l.Grid.Axes, grid.Names(search.Over))
	case l.Command == Policy:
		l.seekPolicy(search, keep)
		l.output = Beside(l.output, string(Policy))
	case l.Command == Distribution:
		l.Distribution = distribution
		l.Measures = []model.Measure{model.RuinProb} // the checks need a measure
		l.output = Beside(l.output, string(Distribution))
	}
}

// table returns a top-level table, which may be absent.
func (l *loader) table(name string) map[string]any {
	table, ok := l.doc.root[name].(map[string]any)
	if v := l.doc.root[name]; !ok && v != nil {
		l.problems.Add(name, input.Needs("a table that starts with the line ["+name+"]", v))
	}
	return table
}

func (l *loader) readOutput() {
	table := l.table("output")
	l.problems.AddUnknown("output", table, "path", "measures")
	if v := table["path"]; v != nil {
		path, _ := v.(string)
		if path == "" {
			l.problems.Add("output.path", input.Needs(`a file name in quotes, such as "results.parquet"`, v))
		}
		l.output = cmp.Or(path, l.output)
	}
	l.readMeasures(table["measures"])
}

func appendNew[T comparable](list []T, items ...T) []T {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
