package data

import (
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
)

// fewExcesses is the least number of excesses to which a shape is fitted, unless the study accepts fewer.
// The standard error of a shape ξ is about (1 + ξ) / √n, which is 0.27 at this number for a shape of 1/2.
const fewExcesses = 30

// fittedTail is a tail that some scenario fits to a column.
type fittedTail struct {
	data *dataset
	observed.Tail
}

// checkTail refuses a fitted tail that cannot be trusted. It also records the fit for the summary.
func (f *Files) checkTail(law any, data *dataset, refuse func(format string, args ...any)) {
	request, hasTail := observed.TailRequestOf(law)
	if !hasTail {
		return
	}
	estimated := request
	estimated.HasShape, estimated.Shape = false, 0
	f.noteTail(data, estimated) // the summary shows the estimate too, so that the user can judge a given shape
	fit := f.noteTail(data, request)
	if fit.Censored > 0 && notation.Get(law, "censored_at") == nil {
		f.censorsAtLimit = true
	}
	if exact := fit.Excesses - fit.Censored; exact < fewExcesses && !request.HasShape && !data.request.Accepts(claims.FewExcesses) {
		refuse("tail_above = %s leaves only %d exact excesses, and a shape fitted to fewer than %d is little more than a guess; lower it, or give tail_shape and sweep that%s",
			notation.Format(request.Above), exact, fewExcesses, claims.FewExcesses.Unless("a guess will do"))
	}
	// Inflation multiplies the claims that were cut off at a policy limit by different factors, which hides
	// the limit. Each of them is still at least the limit times the least factor, so they can be censored there.
	if pile, found := data.uninflatedPile(); found && !request.PileIsExact {
		if level := pile.Amount * min(data.LeastFactor, 1); request.CensoredAt == 0 || request.CensoredAt > pile.Amount*data.LeastFactor {
			refuse("before inflation, %d of the largest claims are exactly %s, as under a policy limit; if they were cut off there, write censored_at = %s, "+
				"and if these are their true amounts, censored_at = inf", pile.Claims, notation.Format(pile.Amount), notation.Format(level))
		}
	}
}

func (f *Files) noteTail(data *dataset, r observed.TailRequest) observed.Tail {
	if i := slices.IndexFunc(f.tails, func(t fittedTail) bool { return t.data == data && t.Request == r }); i >= 0 {
		return f.tails[i].Tail
	}
	fit, err := observed.FitTail(data.sample, r)
	if err == nil && len(f.tails) < mostDescribed {
		f.tails = append(f.tails, fittedTail{data, fit})
	}
	return fit
}

// summary gives the estimates and their standard errors.
func (t *fittedTail) summary() string {
	estimate := func(value, standardError float64) string {
		if math.IsNaN(standardError) {
			return claims.Figure(value)
		}
		return fmt.Sprintf("%s (standard error %s)", claims.Figure(value), claims.Figure(notation.Round(standardError, 3)))
	}
	shape := "shape " + estimate(t.Shape, t.ShapeError)
	if t.Request.HasShape {
		shape = "the given shape " + notation.Format(t.Shape)
	}
	censored := ""
	if t.Censored > 0 {
		censored = fmt.Sprintf(", of which %s are censored at %s,", humanize.Comma(int64(t.Censored)), claims.Figure(t.Request.CensoredAt))
	}
	text := fmt.Sprintf("%s: %s excesses above %s%s give a tail with %s and scale %s",
		t.data.file, humanize.Comma(int64(t.Excesses)), claims.Figure(t.Request.Above), censored, shape, estimate(t.Scale, t.ScaleError))
	switch {
	case t.Shape >= 1:
		text += "; its mean is infinite"
	case t.Shape >= 0.5:
		text += "; its variance is infinite"
	case math.IsNaN(t.ScaleError):
		text += "; so short a tail has no standard errors"
	}
	return text
}

// TailChart is the observed tail of a column, and the tails that were fitted to it.
type TailChart struct {
	File     string       `json:"file"`
	Column   string       `json:"column"`
	Observed [][2]float64 `json:"observed"` // a few values, each with the share of the observations that reach it
	Fits     []TailFit    `json:"fits"`
}

// TailFit is a generalised Pareto tail above a level. Share is the probability that a claim lies in the tail.
type TailFit struct {
	Above      float64 `json:"above"`
	Share      float64 `json:"share"`
	Shape      float64 `json:"shape"`
	Scale      float64 `json:"scale"`
	ShapeGiven bool    `json:"shape_given"`
}

// tailCharts returns what a report needs to draw each column's fitted tails.
func (f *Files) tailCharts() (charts []TailChart) {
	var drawn []*dataset
	for _, t := range f.tails {
		if !slices.Contains(drawn, t.data) {
			drawn = append(drawn, t.data)
			charts = append(charts, TailChart{File: t.data.file, Column: t.data.request.Column, Observed: observedTail(t.data.sample)})
		}
		chart := &charts[slices.Index(drawn, t.data)]
		chart.Fits = append(chart.Fits, TailFit{Above: t.Request.Above, Share: t.Share, Shape: t.Shape, Scale: t.Scale, ShapeGiven: t.Request.HasShape})
	}
	return charts
}

// observedTail returns points of the empirical survival function, for a chart on logarithmic scales.
// It keeps all of the greatest values, and then about 50 for each factor of 10 in the share.
func observedTail(sample *observed.Sample) (points [][2]float64) {
	const spacing = 1.04
	var share, shown float64
	for i, x := range slices.Backward(sample.Values) {
		share += sample.Shares[i]
		if x > 0 && (share >= spacing*shown || i == 0) {
			points, shown = append(points, [2]float64{x, notation.Tidy(min(share, 1))}), share
		}
	}
	return points
}
