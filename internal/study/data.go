package study

import (
	"path/filepath"
	"reflect"
	"slices"
	"strconv"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/claims"
)

// dataset is the observations that one { file, column } stands for.
type dataset struct {
	file    string
	request claims.Request
	sample  *input.Sample
	claims.Summary
}

// attachData gives each { file, column } within v its observations, and each file of barriers its tables.
func (l *loader) attachData(where string, v any) {
	switch v := v.(type) {
	case []any:
		for i, item := range v {
			l.attachData(input.Join(where, strconv.Itoa(i+1)), item)
		}
	case map[string]any:
		if where == "scenarios" || where == overrideTable+".scenarios" { // a file of scenarios is no distribution
			return
		}
		if file, ok := v["file"].(string); ok && isBarriers().MatchString(where) {
			v["observed"] = l.barrierTables(where, file, v)
			return
		}
		if file, ok := v["file"].(string); ok {
			v["observed"] = l.sample(where, file, v)
			return
		}
		shareChoice(v["claim_count"], v["claim_size"])
		shareChoice(v["claims"], v["size"])
		for _, key := range input.SortedKeys(v) {
			l.attachData(input.Join(where, key), v[key])
		}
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
	for _, key := range []string{"sheet", "from", "to", "where", "leave_out"} {
		fill(count, key, size[key])
		fill(size, key, count[key])
	}
	if size["from"] != nil || size["to"] != nil || size["leave_out"] != nil {
		fill(size, "date_column", count["column"])
		for _, key := range []string{"date_order", "time_zone"} {
			fill(count, key, size[key])
			fill(size, key, count[key])
		}
	}
	if count["leave_out"] != nil {
		fill(count, "amount_column", size["column"])
		fill(count, "decimal", size["decimal"])
	}
}

// beside returns the path of an input file, which is relative to the study.
func (l *loader) beside(file string) string {
	if filepath.IsAbs(file) {
		return file
	}
	return filepath.Join(filepath.Dir(l.path), file)
}

// sample reads a column, unless it has been read already. After a fault it returns a
// stand-in, so that the rest of the study can be checked.
func (l *loader) sample(where, file string, spec map[string]any) *input.Sample {
	before := len(l.problems)
	request := l.readRequest(where, spec)
	if len(l.problems) > before {
		return input.NewSample([]float64{1})
	}
	if i := slices.IndexFunc(l.data, func(d *dataset) bool { return d.file == file && reflect.DeepEqual(d.request, request) }); i >= 0 {
		return l.data[i].sample
	}
	reading := claims.Read(&l.opener, l.beside(file), request)
	for _, fault := range reading.Faults {
		l.problems.Addf(where, "%s: %v", file, fault)
	}
	for _, warning := range reading.Warnings {
		l.warnings.Addf(where, "%s: %s", file, warning)
	}
	if reading.Faults != nil {
		return input.NewSample([]float64{1})
	}
	sample := input.NewSample(reading.Values)
	if earlier, fromResult := spec["observed"].(string); fromResult && strconv.Quote(earlier) != sample.String() {
		l.warnings.Addf(where, "%s: does not give the observations that the result was computed from (%s)", file, earlier)
	}
	l.data = append(l.data, &dataset{file, request, sample, reading.Summary})
	return sample
}
