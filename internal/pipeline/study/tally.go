package study

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
)

// Tally counts the rows of a run.
type Tally struct {
	Rows map[model.Status]int64
	// Warnings are about the results, such as a measure being infinite.
	Warnings []string
	// FirstFault describes the first row that is invalid or failed, if there is such a row.
	FirstFault string
}

// Count adds a row.
func (t *Tally) Count(r schema.Row) {
	if t.Rows == nil {
		t.Rows = map[model.Status]int64{}
	}
	t.Rows[r.Status]++
	switch {
	case r.Status == model.OK && r.Message != "":
		t.Warn(r.Message)
	case r.Status == model.Invalid || r.Status == model.Failed:
		t.Fault(r)
	}
}

// Fault records a row without values, if it is the first such row.
func (t *Tally) Fault(r schema.Row) {
	if t.FirstFault == "" {
		t.FirstFault = fmt.Sprintf("scenario %d: %s", r.Index, r.Message)
	}
}

// Warn adds a warning, unless the tally already has that warning or a screenful of others.
func (t *Tally) Warn(text string) {
	const most = 20
	if len(t.Warnings) < most && !slices.Contains(t.Warnings, text) {
		t.Warnings = append(t.Warnings, text)
	}
}

// Add adds the rows of another tally.
func (t *Tally) Add(other Tally) {
	if t.Rows == nil {
		t.Rows = map[model.Status]int64{}
	}
	for status, n := range other.Rows {
		t.Rows[status] += n
	}
	t.FirstFault = cmp.Or(t.FirstFault, other.FirstFault)
}
