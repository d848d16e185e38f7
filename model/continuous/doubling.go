package continuous

// This file finds the exit matrices of a wide interval by doubling. Step 0 is a
// narrow interval of width h, and step k+1 is step k joined to itself by the star
// product of exit.go, so it has the width h 2^(k+1).
//
// For a half-line the doubling goes on until nothing changes. The return matrix Ψ₊
// has then converged to the first-passage matrix Ψ of the fluid, the minimal
// solution of the Riccati equation
//
//	G₊₋ + G₊₊ Ψ - Ψ G₋₋ - Ψ G₋₊ Ψ = 0.
//
// The steps are kept, so that the value at any level inside the interval follows by bisection.

import (
	"cmp"
	"errors"
	"math"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/internal/abort"
)

// doubling holds the exit matrices of one fluid on a sequence of intervals, each twice as wide as
// the one before.
type doubling struct {
	*censoredFluid
	firstWidth float64
	steps      []*exitMatrices // computed when they are first needed
	whole      int             // the step that stands for the whole layer
	isHalfLine bool
}

// maxDoublings ends a doubling that does not converge. It allows widths up to 2^400, or 1e120,
// times the first, which is far beyond the ratio of any two rates in a real model.
const maxDoublings = 400

var (
	errDoubling = failure.NoConvergence("the values did not converge; the rates are too far apart, or the premium too close to the mean claims")
	errOverflow = errors.New("a value is too large for floating point; count money or time in other units")
)

// width returns the width of the interval at step k.
func (d *doubling) width(k int) float64 { return math.Ldexp(d.firstWidth, k) }

// step returns the exit matrices of step k. It first computes any steps up to k that are missing.
func (w *workspace) step(d *doubling, k int) *exitMatrices {
	if k > maxDoublings {
		abort.With(errDoubling)
	}
	if d.steps == nil {
		d.steps = []*exitMatrices{w.narrowInterval(d.censoredFluid, d.firstWidth)}
	}
	for len(d.steps) <= k {
		last := d.steps[len(d.steps)-1]
		next := w.join(last, last)
		next.restoreRowSums()
		d.steps = append(d.steps, next)
	}
	return d.steps[k]
}

// interval returns a doubling whose step d.whole has exactly the given, finite width.
func interval(f *censoredFluid, width float64) *doubling {
	// The entries that pass through many moment orders start late in the Taylor series, and so
	// have its largest relative error. Starting from an eighth of the width or less reduces it.
	const minDoublings = 3
	narrowIntervals := f.norm * width / maxNarrow
	if math.IsInf(narrowIntervals, 1) {
		abort.With(errOverflow)
	}
	_, k := math.Frexp(narrowIntervals)
	k = max(k, minDoublings)
	return &doubling{censoredFluid: f, firstWidth: math.Ldexp(width, -k), whole: k}
}

// side selects the return and crossing matrices for a path that enters at one end.
type side func(*exitMatrices) (back, cross *linalg.Matrix)

func fromBelow(e *exitMatrices) (back, cross *linalg.Matrix) { return e.returnDown, e.crossUp }

func fromAbove(e *exitMatrices) (back, cross *linalg.Matrix) { return e.returnUp, e.crossDown }

// halfLine returns a doubling whose step d.whole is wide enough to stand for a half-line, for a
// path that enters at the given side. It doubles until one more step changes neither the path's
// return matrix nor its crossing matrix times farValues, the values at the far end.
func (w *workspace) halfLine(f *censoredFluid, entry side, farValues *linalg.Matrix) *doubling {
	d := &doubling{censoredFluid: f, firstWidth: maxNarrow / cmp.Or(f.norm, 1), isHalfLine: true}
	var lastBack, lastCrossed *linalg.Matrix
	for {
		back, cross := entry(w.step(d, d.whole))
		crossed := w.Product(cross, farValues)
		if d.whole > 0 && back.EqualToRounding(lastBack) && crossed.EqualToRounding(lastCrossed) {
			return d
		}
		lastBack, lastCrossed = back, crossed
		d.whole++
	}
}

// stepHolding returns the step in which to find the values at a height above the layer's bottom. On
// a half-line, the height must lie in the lower half of the step, so that the step's top is too far
// away to matter.
func (d *doubling) stepHolding(height float64) int {
	k := d.whole
	for d.isHalfLine && d.width(k-1) < height {
		k++
	}
	return k
}

// valuesAt returns the values by phase at a height within step k, which must have been computed. It
// bisects the step until it reaches a narrow interval, and there solves f' = G f by a Taylor
// series.
func (w *workspace) valuesAt(d *doubling, k int, height float64, boundary boundaryValues) *linalg.Matrix {
	for ; k > 0 && height > 0; k-- {
		lower, upper := w.split(d.steps[k], boundary)
		if half := d.width(k - 1); height >= half {
			boundary = upper
			height -= half
		} else {
			boundary = lower
		}
	}
	e := d.steps[k]
	atBottom := w.Zeros(d.levelGenerator.Rows(), boundary.bottom.Cols())
	atBottom.Put(0, 0, w.Product(e.crossUp, boundary.top).AddProduct(e.returnDown, boundary.bottom))
	atBottom.Put(len(d.up), 0, boundary.bottom)
	if height == 0 {
		return atBottom
	}
	return w.ExpTimes(d.levelGenerator, height, atBottom, d.taylorDegree())
}
