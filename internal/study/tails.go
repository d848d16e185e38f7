package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/claims"
	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/internal/tailfit"
)

// fewExcesses is the number under which a fitted tail gets a warning. The standard error of a
// shape ξ is about (1 + ξ) / √n, which is 0.27 at this number for a shape of 1/2.
const fewExcesses = 30

// fittedTail is a tail that some scenario fits to a column.
type fittedTail struct {
	data *dataset
	tailfit.Fit
}

// noteTails keeps each fitted tail within a sound distribution, and returns any warnings.
func (l *loader) noteTails(law any) (warnings []string) {
	parts, _ := input.List(input.Get(law, "parts"))
	if size := input.Get(law, "size"); size != nil {
		parts = []any{size}
	}
	for _, part := range parts {
		warnings = append(warnings, l.noteTails(part)...)
	}
	request, hasTail := tailfit.RequestOf(law)
	data := l.datasetOf(law)
	if !hasTail || data == nil {
		return warnings
	}
	estimated := request
	estimated.HasShape, estimated.Shape = false, 0
	l.noteTail(data, estimated) // even beside a given shape, which is to be judged against the estimate
	fit := l.noteTail(data, request)
	if fit.Censored > 0 && input.Get(law, "censored_at") == nil {
		l.censorsAtLimit = true
	}
	if fit.Excesses < fewExcesses {
		warnings = append(warnings, fmt.Sprintf("%s: only %d of its values are above tail_above = %s, and a tail fitted to fewer than %d is little more than a guess; "+
			"lower it, and sweep tail_shape", data.file, fit.Excesses, input.Format(request.Above), fewExcesses))
	}
	return warnings
}

func (l *loader) noteTail(data *dataset, r tailfit.Request) tailfit.Fit {
	if i := slices.IndexFunc(l.tails, func(t fittedTail) bool { return t.data == data && t.Request == r }); i >= 0 {
		return l.tails[i].Fit
	}
	fit, err := tailfit.To(data.sample, r)
	if err == nil && len(l.tails) < mostDescribed {
		l.tails = append(l.tails, fittedTail{data, fit})
	}
	return fit
}

// summary gives the estimates and their standard errors.
func (t *fittedTail) summary() string {
	estimate := func(value, standardError float64) string {
		if math.IsNaN(standardError) {
			return claims.Figure(value)
		}
		return fmt.Sprintf("%s (standard error %s)", claims.Figure(value), claims.Figure(input.Round(standardError, 3)))
	}
	shape := "shape " + estimate(t.Shape, t.ShapeError)
	if t.Request.HasShape {
		shape = "the given shape " + input.Format(t.Shape)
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

// tailCharts returns what a report needs to draw each column's fitted tails.
func (s *Study) tailCharts() (charts []results.TailChart) {
	var drawn []*dataset
	for _, t := range s.tails {
		if !slices.Contains(drawn, t.data) {
			drawn = append(drawn, t.data)
			charts = append(charts, results.TailChart{File: t.data.file, Column: t.data.request.Column, Observed: observedTail(t.data.sample)})
		}
		chart := &charts[slices.Index(drawn, t.data)]
		chart.Fits = append(chart.Fits, results.TailFit{Above: t.Request.Above, Share: t.Share, Shape: t.Shape, Scale: t.Scale, ShapeGiven: t.Request.HasShape})
	}
	return charts
}

// observedTail returns values above 0 with the share of the observations that reach each.
// It has every one of the greatest, and then about 50 for each factor of 10 in the share.
func observedTail(sample *input.Sample) (points [][2]float64) {
	const spacing = 1.04
	var share, shown float64
	for i, x := range slices.Backward(sample.Values) {
		share += sample.Shares[i]
		if x > 0 && (share >= spacing*shown || i == 0) {
			points, shown = append(points, [2]float64{x, input.Tidy(min(share, 1))}), share
		}
	}
	return points
}
