package study

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// dataset is the observations that one { file, column } stands for.
type dataset struct {
	file    string
	request claims.Request
	sample  *observed.Sample
	claims.Summary
	// uninflatedPile finds a policy limit in the amounts as they were before inflation spread them out.
	uninflatedPile func() (observed.Pile, bool)
}

// parsing is the number of studies that are being read.
var parsing atomic.Int32

// Progress returns the file that some study is reading as it loads, and the share of it that has
// been read. The path is empty if there is none.
func Progress() (path string, share float64) {
	if parsing.Load() == 0 { // a run reads its scenarios and shards too, but it shows its own progress
		return "", 0
	}
	return tabular.Progress()
}

// dataUse is one place where a study names a data file.
type dataUse struct {
	where, file string
	spec        map[string]any
}

// findData returns each table within v that names a data file or a file of barriers.
func findData(where string, v any) (uses []dataUse) {
	switch v := v.(type) {
	case []any:
		for i, item := range v {
			uses = append(uses, findData(notation.Join(where, strconv.Itoa(i+1)), item)...)
		}
	case map[string]any:
		if where == "scenarios" || where == overrideTable+".scenarios" { // a file of scenarios is no distribution
			return nil
		}
		if file, ok := v["file"].(string); ok {
			return []dataUse{{where, file, v}}
		}
		shareChoice(v["claim_count"], v["claim_size"])
		shareChoice(v["claims"], v["size"])
		for _, key := range notation.SortedKeys(v) {
			uses = append(uses, findData(notation.Join(where, key), v[key])...)
		}
	}
	return uses
}

// attachStudyData reads the files that the document names. It first tells the reader of every column
// that the document or --set will need, so that each file is read once.
func (l *loader) attachStudyData() {
	var replaced []string
	uses := findData("", l.doc.root)
	expected := slices.Clone(uses)
	for _, override := range l.overrides {
		name, text, _ := strings.Cut(override, "=")
		path, _ := notation.Word(name)
		replaced = append(replaced, "model."+strings.TrimPrefix(path, "model."))
		expected = append(expected, findData(notation.Join(overrideTable, path), ParseValue(text))...)
	}
	for _, use := range expected {
		var problems input.Problems // which are reported when the file is read
		if !isBarriers.MatchString(use.where) {
			l.reader.Expect(l.beside(use.file), readRequest(specReader{use.spec, use.where, &problems}))
		}
	}
	for _, use := range uses {
		before := len(l.problems)
		l.attach(use)
		if covered(use.where, replaced) && !isBarriers.MatchString(use.where) { // so that --set can give the key that a message asks for
			l.problems = l.problems[:before]
		}
	}
}

// attachData gives each { file, column } within v its observations, and each file of barriers its tables.
func (l *loader) attachData(where string, v any) {
	for _, use := range findData(where, v) {
		l.attach(use)
	}
}

func (l *loader) attach(use dataUse) {
	if isBarriers.MatchString(use.where) {
		use.spec["observed"] = l.barrierTables(use.where, use.file, use.spec)
	} else {
		use.spec["observed"] = l.sample(use.where, use.file, use.spec)
	}
}

// shareChoice makes counts and sizes from one file use the same rows. Each gets the keys
// that only the other gives, so that its text in a result says all that was done.
func shareChoice(countSpec, sizeSpec any) {
	count, _ := countSpec.(map[string]any)
	size, _ := sizeSpec.(map[string]any)
	file, _ := count["file"].(string)
	otherSheet := count["sheet"] != nil && size["sheet"] != nil && !reflect.DeepEqual(count["sheet"], size["sheet"])
	if file == "" || size["file"] != file || count["per"] == nil || otherSheet {
		return
	}
	fill := func(table map[string]any, key string, value any) {
		if table[key] == nil && value != nil {
			table[key] = value
		}
	}
	if count["accept"] != nil && size["accept"] != nil {
		count["accept"] = slices.Concat(oneOrMore(count["accept"]), oneOrMore(size["accept"]))
		size["accept"] = count["accept"]
	}
	for _, key := range []string{"sheet", "encoding", "from", "to", "where", "leave_out", "claim_id", "accept"} {
		fill(count, key, size[key])
		fill(size, key, count[key])
	}
	if size["from"] != nil || size["to"] != nil || size["leave_out"] != nil || size["inflation"] != nil {
		fill(size, "date_column", count["column"])
		for _, key := range []string{"date_order", "time_zone"} {
			fill(count, key, size[key])
			fill(size, key, count[key])
		}
	}
	if count["leave_out"] != nil {
		fill(count, "amount_column", size["column"])
		fill(count, "decimal", size["decimal"])
		if factor, _ := notation.Number(size["multiply"]); factor < 0 { // which decides which amounts are negative
			fill(count, "multiply", size["multiply"])
		}
	}
}

// beside returns the path of an input file, which is relative to the study, and notes it among the inputs.
func (l *loader) beside(file string) string {
	if !filepath.IsAbs(file) {
		file = filepath.Join(filepath.Dir(l.path), file)
	}
	l.inputs = appendNew(l.inputs, file)
	return file
}

// sample reads a column, unless it has been read already. After a fault it returns a
// stand-in, so that the rest of the study can be checked.
func (l *loader) sample(where, file string, spec map[string]any) *observed.Sample {
	before := len(l.problems)
	request := readRequest(specReader{spec, where, &l.problems})
	if len(l.problems) > before {
		return standIn()
	}
	i := slices.IndexFunc(l.data, func(d *dataset) bool { return d.file == file && reflect.DeepEqual(d.request, request) })
	if i < 0 {
		reading := l.reader.Read(l.beside(file), request)
		for _, fault := range reading.Faults {
			l.refuseData(where, fmt.Sprintf("%s: %v", file, fault))
		}
		if reading.Faults != nil {
			return standIn()
		}
		i, l.data = len(l.data), append(l.data, newDataset(file, request, reading))
	}
	l.checkUnchanged(where, file, spec, l.data[i].sample, request.Accepts(claims.Changed))
	return l.data[i].sample
}

func standIn() *observed.Sample { return observed.NewSample([]float64{1}) }

func newDataset(file string, request claims.Request, reading *claims.Reading) *dataset {
	d := &dataset{file: file, request: request, sample: observed.NewSample(reading.Values), Summary: reading.Summary}
	if request.Exposure != nil {
		splitFractions(d.sample)
	}
	d.uninflatedPile = sync.OnceValues(func() (observed.Pile, bool) { return observed.FindPile(observed.NewSample(d.Uninflated)) })
	return d
}

// splitFractions makes scaled counts whole without changing their mean. A count of 2.25 becomes 2
// with three quarters of its probability, and 3 with one quarter.
func splitFractions(counts *observed.Sample) {
	shares := map[float64]float64{}
	for i, x := range counts.Values {
		whole, fraction := math.Modf(x)
		shares[whole] += (1 - fraction) * counts.Shares[i]
		if fraction > 0 {
			shares[whole+1] += fraction * counts.Shares[i]
		}
	}
	counts.Values, counts.Shares = slices.Sorted(maps.Keys(shares)), nil
	for _, x := range counts.Values {
		counts.Shares = append(counts.Shares, shares[x])
	}
}

// refuseData reports a fault of a data file once, though the counts and the sizes may both meet it.
func (l *loader) refuseData(where, text string) {
	if !slices.ContainsFunc(l.problems, func(p input.Problem) bool { return p.Text == text }) {
		l.problems.Addf(where, "%s", text)
	}
}

// checkUnchanged compares what was read with the digest that a distribution has if it was copied from a result.
func (l *loader) checkUnchanged(where, file string, spec map[string]any, read fmt.Stringer, isAccepted bool) {
	earlier, isFromResult := spec["observed"].(string)
	place := "file"
	if f := l.scenarioFile; f != nil && notation.Within(where, scenarioTable) {
		place, isAccepted = fmt.Sprintf("file in scenarios = { file = %q }", f.name), isAccepted || slices.Contains(f.accepts, claims.Changed)
	}
	if isFromResult && !isAccepted && strconv.Quote(earlier) != read.String() {
		l.refuseData(where, fmt.Sprintf("%s: does not give the values that the result was computed from (%s)%s beside %s",
			file, earlier, claims.Changed.Unless("the present values are meant"), place))
	}
}
