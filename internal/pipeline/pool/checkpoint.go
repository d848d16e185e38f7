package pool

import (
	"slices"

	"github.com/finetti/finetti/model"
)

// Checkpoint keeps the results of one study from run to run. A result is known
// by its scenario's number and, in a search, by a short key for its point. The
// methods may be called from several goroutines at once.
type Checkpoint interface {
	// Recall is called at most once for each result, roughly in scenario order.
	Recall(scenario int64, point string) (values []float64, note string, found bool)
	// Keep is called as soon as a result is computed. An error from Keep ends the run.
	Keep(scenario int64, point string, values []float64, note string) error
}

// A checkpoint stores a result as one list of numbers. Under unit = "auto", the values of the measures are followed
// by the unit that was reached and the relative error. Stored checkpoints have this form, so it must not change.
const estimatesWidth = 2

func hasEstimates(t *Task) bool { return t.Scenario.WithDefaults().AutoUnit }

// keep saves the result of a task.
func (p *Pool) keep(t *Task) error {
	stored := t.Result.Values
	if hasEstimates(t) {
		stored = append(slices.Clip(stored), t.Result.Unit, t.Result.RelativeError)
	}
	return p.options.Checkpoint.Keep(t.Index, t.Point, stored, t.Result.Note)
}

// recall gives a task its result from the checkpoint, and reports whether the checkpoint had the result.
func (p *Pool) recall(t *Task) (found bool) {
	if p.options.Checkpoint == nil {
		return false
	}
	stored, note, found := p.options.Checkpoint.Recall(t.Index, t.Point)
	t.Result = model.Result{Values: stored, Note: note}
	if n := len(stored) - estimatesWidth; found && n >= 0 && hasEstimates(t) {
		t.Result = model.Result{Values: stored[:n], Note: note, Unit: stored[n], RelativeError: stored[n+1]}
	}
	return found
}
