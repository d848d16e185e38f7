package observed

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/internal/base/notation"
)

// This file fits a generalised Pareto tail to the largest observations, by maximum likelihood.
//
// Whatever the law of the claims, their excesses y over a high level have about the survival
// function (1 + ξ y / σ)^(-1/ξ) (Pickands 1975). A claim that was cut off at a policy limit is
// censored: all that is known is that its excess is at least some c. So n excesses that are
// known exactly and m that are censored have the log-likelihood
//
//	-n log σ - (1 + 1/ξ) Σ log(1 + ξ y / σ) - (m/ξ) log(1 + ξ c / σ).
//
// The standard errors are from the inverse of its curvature at the maximum, the observed
// information. They hold for ξ > -1/2, and a maximum is sought only for ξ > -1: R. L. Smith,
// "Maximum likelihood estimation in a class of nonregular cases", Biometrika 72(1), 1985, 67-90.

// TailShapes is the range of the shape that a tail can be given.
var TailShapes = input.Bounds{Min: -1, AboveMin: true, Max: 10}

// TailRequest says which tail to fit.
type TailRequest struct {
	Above    float64
	HasShape bool // whether Shape is given, so that only the scale is fitted
	Shape    float64
	// CensoredAt is the amount from which an observation shows only that its claim was at least
	// that large. It is 0 if there is no such amount.
	CensoredAt float64
	// PileIsExact says that a [Pile] under CensoredAt holds true amounts.
	PileIsExact bool
}

// TailRequestOf returns the tail that a valid distribution asks for with its keys tail_above,
// tail_shape, censored_at and limit. It reports false if there is no tail to fit, which is also
// so when the limit leaves nothing of the tail.
func TailRequestOf(law any) (r TailRequest, hasTail bool) {
	r.Above, hasTail = notation.Number(notation.Get(law, "tail_above"))
	r.Shape, r.HasShape = notation.Number(notation.Get(law, "tail_shape"))
	r.CensoredAt, _ = notation.Number(notation.Get(law, "censored_at"))
	r.PileIsExact = math.IsInf(r.CensoredAt, 1)
	limit, hasLimit := notation.Number(notation.Get(law, "limit"))
	if hasLimit && (r.CensoredAt == 0 || limit < r.CensoredAt) {
		r.CensoredAt = limit
	}
	return r, hasTail && (!hasLimit || limit > r.Above)
}

// Tail is a fitted tail.
type Tail struct {
	Request      TailRequest
	Shape, Scale float64
	// ShapeError and ScaleError are standard errors, or NaN where there is none.
	ShapeError, ScaleError float64

	Excesses int
	Censored int     // the number of excesses that are censored
	Share    float64 // the share of the observations that are excesses
	First    int     // the position of the least excess among the sample's values
}

type fitKey struct {
	sample string
	TailRequest
}

var fits = memo.Cache[fitKey, Tail]{Limit: 256}

// FitTail fits a tail to a sample. Its error is either a [Pile], or the rest of a sentence that starts with the key tail_above.
func FitTail(sample *Sample, r TailRequest) (Tail, error) {
	return fits.Get(fitKey{sample.String(), r}, func() (Tail, error) { return newFit(sample, r) })
}

func newFit(sample *Sample, r TailRequest) (Tail, error) {
	const fewestValues = 3 // different values, to fit both a shape and a scale
	values := sample.Values
	f := Tail{Request: r, Shape: r.Shape, ShapeError: math.NaN(), ScaleError: math.NaN()}
	f.First = sort.Search(len(values), func(i int) bool { return values[i] > r.Above })
	firstCensored := len(values)
	if r.CensoredAt > 0 {
		firstCensored = max(sort.SearchFloat64s(values, r.CensoredAt), f.First)
	}
	if pile, found := FindPile(sample); found && pile.IsUncensored(r) {
		return f, pile
	}
	switch exact := firstCensored - f.First; {
	case f.First == len(values):
		return f, fmt.Errorf("needs to be under the greatest observation, %s", notation.Format(values[len(values)-1]))
	case exact == 0:
		return f, fmt.Errorf("leaves only claims that are censored at %s; lower it", notation.Format(r.CensoredAt))
	case exact < fewestValues && !r.HasShape:
		return f, fmt.Errorf("leaves too few values above it to fit a shape: there are %d, and it takes %d; lower it, or give tail_shape", exact, fewestValues)
	}
	f.Share = floats.SumCompensated(sample.Shares[f.First:])
	f.Excesses = int(math.Round(f.Share * float64(sample.Count)))
	f.Censored = int(math.Round(floats.SumCompensated(sample.Shares[firstCensored:]) * float64(sample.Count)))

	e := newExcesses(values[f.First:], sample.Shares[f.First:], r, firstCensored-f.First)
	// The parameters are the logarithm of the scale and, unless it is given, the shape.
	start := []float64{0, 0.1}
	cost := func(x []float64) float64 { return e.cost(x[1], x[0]) }
	if r.HasShape {
		start = []float64{math.Log(max(1, -2*r.Shape*slices.Max(e.sizes)))} // so that every excess is possible
		cost = func(x []float64) float64 { return e.cost(r.Shape, x[0]) }
	}
	best, inverse, err := minimise(cost, start)
	if err != nil {
		return f, err
	}
	f.Scale = e.mean * math.Exp(best[0])
	if !r.HasShape {
		f.Shape = best[1]
	}
	if !r.HasShape && f.Shape < -0.99 {
		return f, errors.New("leaves excesses that end so abruptly that no tail fits them best; if they were cut off at a policy limit, give censored_at, and otherwise lower it or give tail_shape")
	}
	if inverse != nil && f.Shape > -0.5 {
		f.ScaleError = f.Scale * math.Sqrt(inverse.At(0, 0)/float64(f.Excesses))
		if !r.HasShape {
			f.ShapeError = math.Sqrt(inverse.At(1, 1) / float64(f.Excesses))
		}
	}
	return f, nil
}

// excesses holds the excesses in units of their mean, so that the fit is the same in any currency.
type excesses struct {
	sizes, weights []float64
	mean           float64
	exact          int     // the number of sizes that are not censored, which come first
	censoredShare  float64 // the sum of the other sizes' weights
}

func newExcesses(values, shares []float64, r TailRequest, exact int) excesses {
	e := excesses{sizes: slices.Clone(values), weights: slices.Clone(shares), exact: exact}
	for i := exact; i < len(values); i++ {
		e.sizes[i] = r.CensoredAt
	}
	floats.AddConst(-r.Above, e.sizes)
	floats.Scale(1/floats.SumCompensated(shares), e.weights)
	e.censoredShare = floats.SumCompensated(e.weights[exact:])
	e.mean = floats.Dot(e.sizes, e.weights)
	floats.Scale(1/e.mean, e.sizes)
	return e
}

// cost returns minus the log-likelihood, divided by the number of excesses. It returns +Inf for
// parameters under which the excesses are impossible.
func (e excesses) cost(shape, logScale float64) float64 {
	terms := make([]float64, e.exact)
	scale := math.Exp(logScale)
	for i := range terms {
		terms[i] = e.weights[i] * Hazard(shape, e.sizes[i]/scale)
	}
	cost := (1-e.censoredShare)*logScale + (1+shape)*floats.SumCompensated(terms)
	if e.exact < len(e.sizes) {
		cost += e.censoredShare * Hazard(shape, e.sizes[e.exact]/scale)
	}
	if shape <= -1 || math.IsNaN(cost) {
		return math.Inf(1)
	}
	return cost
}

// Hazard returns minus the logarithm of the survival function, at an excess of z times the scale.
func Hazard(shape, z float64) float64 {
	switch {
	case math.Abs(shape) < 1e-100:
		return z
	case shape*z <= -1: // past the end of a bounded tail
		return math.Inf(1)
	}
	return math.Log1p(shape*z) / shape
}

// minimise returns the point where a function is least, and the inverse of its Hessian there, which is
// nil if it has none. The simplex method finds the first eight digits, and one Newton step finds two more.
func minimise(cost func([]float64) float64, start []float64) ([]float64, *mat.SymDense, error) {
	settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-15, Iterations: 40}, MajorIterations: 5000}
	result, err := optimize.Minimize(optimize.Problem{Func: cost}, start, settings, &optimize.NelderMead{})
	if err != nil || result.Status == optimize.IterationLimit {
		return nil, nil, errors.New("leaves excesses whose likelihood has no maximum that could be found; lower it, or give tail_shape")
	}
	best, n := result.X, len(start)
	hessian, inverse := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	fd.Hessian(hessian, cost, best, &fd.Settings{Formula: fd.Central, Step: 1e-4})
	var factors mat.Cholesky
	hasInverse := input.Finite.Holds(mat.Sum(hessian)) && factors.Factorize(hessian) && factors.InverseTo(inverse) == nil
	if !hasInverse {
		return best, nil, nil
	}
	var step mat.VecDense
	step.MulVec(inverse, mat.NewVecDense(n, fd.Gradient(nil, cost, best, &fd.Settings{Formula: fd.Central})))
	if step.Norm(2) < 1e-6 { // a longer step means that the maximum is too near an edge for finite differences
		floats.Sub(best, step.RawVector().Data)
	}
	return best, inverse, nil
}
