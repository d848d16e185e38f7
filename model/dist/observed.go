package dist

import (
	"errors"
	"math"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
)

// tailKeys are the keys that give observed values a fitted tail.
var tailKeys = []string{"tail_above", "tail_shape", "censored_at"}

func readObserved(r *reader) shape {
	sample, ok := r.table["observed"].(*observed.Sample)
	if !ok || len(sample.Values) == 0 {
		r.problems.Addf("", "has no observations; give it a file and a column")
		return nil
	}
	for _, x := range []float64{sample.Values[0], sample.Values[len(sample.Values)-1]} {
		_, err := input.NonNegative.Read(x)
		r.problems.Add("observed", err)
	}
	switch {
	case r.has("tail_above"):
		return readFittedTail(r, sample)
	case r.has("tail_shape"):
		r.problems.Jointf("tail_shape", "", "needs tail_above, the amount from which the tail is fitted")
	case r.has("censored_at"):
		r.problems.Jointf("censored_at", "", "needs tail_above, the amount from which the tail is fitted")
	}
	return atomic{listed{sample.Values, sample.Shares}}
}

// readFittedTail keeps the observations up to the level tail_above. It replaces the rest by that level plus a
// generalised Pareto excess, which has the same total probability.
func readFittedTail(r *reader, sample *observed.Sample) shape {
	r.number("tail_above", input.NonNegative)
	if r.has("tail_shape") {
		r.number("tail_shape", observed.TailShapes)
	}
	if r.has("censored_at") {
		r.number("censored_at", input.Bounds{Max: math.Inf(1), AboveMin: true, OrInf: true})
	}
	if len(r.problems) > 0 {
		return nil
	}
	request, hasTail := observed.TailRequestOf(r.table)
	if !hasTail {
		return atomic{listed{sample.Values, sample.Shares}}
	}
	fit, err := observed.FitTail(sample, request)
	if pile, ok := errors.AsType[observed.Pile](err); ok {
		r.problems.Add("censored_at", pile)
		return nil
	}
	if err != nil {
		r.problems.Jointf("tail_above", "", "is %s, and %v", notation.Format(request.Above), err)
		return nil
	}
	tail := continuous{generalisedPareto{fit.Shape, fit.Scale, request.Above}}
	if fit.First == 0 {
		return tail
	}
	body := atomic{listed{sample.Values[:fit.First], sample.Shares[:fit.First]}}
	return mixture{
		{&definition{shape: body, limit: math.Inf(1)}, 1 - fit.Share},
		{&definition{shape: tail, limit: math.Inf(1)}, fit.Share},
	}
}
