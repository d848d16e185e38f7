package measure

import (
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// A reading computes a measure, in the user's currency, from the rows of one state.
type reading func(rows []float64, unit float64) float64

// statistics has a function for each statistic, which adds the rows that the statistic needs and returns its
// reading.
var statistics = map[model.Statistic]func(*Functionals) reading{
	model.RuinProb:          (*Functionals).ruinProb,
	model.SurplusBeforeRuin: func(f *Functionals) reading { return f.gerberShiu(&model.GerberShiu{BeforePower: 1}) },
	model.DeficitAtRuin:     func(f *Functionals) reading { return f.gerberShiu(&model.GerberShiu{DeficitPower: 1}) },
	model.DividendsMean:     func(f *Functionals) reading { return f.moment(model.DividendsMoment{Order: 1}) },
	model.DividendsSD:       (*Functionals).dividendsSD,
	model.RuinTimeMean:      (*Functionals).ruinTimeMean,
}

// InterpolatedQuantile is a quantile of the time of ruin, with each period's ruin spread
// evenly over the period. Unlike the quantile it moves smoothly with the step of the
// lattice, and rounding it up gives the quantile.
type InterpolatedQuantile struct{ model.RuinTimeQuantile }

// New returns the functionals that some valid measures need.
func New(measures []model.Measure, accuracy float64) (*Functionals, error) {
	f := &Functionals{Measures: measures, Accuracy: accuracy}
	highest := highestOrders(measures)
	for _, paths := range []model.Paths{"", model.Ruined, model.Survived} {
		f.addMoments(paths, highest[paths])
	}
	for i, m := range measures {
		read := f.readingOf(i, problem.Simplest(m))
		if read == nil {
			return nil, fmt.Errorf("the discrete engine does not know the measure %s", m.Name())
		}
		f.readings = append(f.readings, read)
	}
	return f, nil
}

func highestOrders(measures []model.Measure) map[model.Paths]int {
	highest := map[model.Paths]int{}
	for _, m := range measures {
		moment, _ := problem.Simplest(m).(model.DividendsMoment)
		switch m {
		case model.DividendsMean:
			moment.Order = 1
		case model.DividendsSD:
			moment.Order = 2
		}
		highest[moment.Paths] = max(highest[moment.Paths], moment.Order)
	}
	return highest
}

// readingOf adds the rows that the i-th measure needs, and returns its reading. It returns nil for an unknown
// measure.
func (f *Functionals) readingOf(i int, m model.Measure) reading {
	switch m := m.(type) {
	case model.Statistic:
		if add, known := statistics[m]; known {
			return add(f)
		}
	case model.DividendsMoment:
		return f.moment(m)
	case *model.GerberShiu:
		return f.gerberShiu(m)
	case model.RuinTimeQuantile:
		return f.quantile(i, m)
	case InterpolatedQuantile:
		return f.quantile(i, m.RuinTimeQuantile)
	}
	return nil
}

func (f *Functionals) ruinProb() reading {
	i := f.add(Ruin)
	return func(rows []float64, _ float64) float64 { return min(rows[i], 1) }
}

func (f *Functionals) gerberShiu(g *model.GerberShiu) reading {
	row := Row{Kind: Penalty, Penalty: g}
	if g.PeriodStart || g.Phase > 0 {
		row.Kind = StatePenalty
	}
	if g.DividendsPower > 0 && !slices.Contains(f.Rows, row) {
		f.Moments = append(f.Moments, MomentRows{First: len(f.Rows), Highest: g.DividendsPower})
	}
	i := f.add(row)
	for row.Order < g.DividendsPower {
		row.Order, row.Paths = row.Order+1, model.Ruined
		i = f.add(row)
	}
	return func(rows []float64, unit float64) float64 { return rows[i] * lattice.Power(unit, g.DividendsPower) }
}

func (f *Functionals) moment(m model.DividendsMoment) reading {
	i := f.add(Row{Order: m.Order, Paths: m.Paths})
	return func(rows []float64, unit float64) float64 { return rows[i] * lattice.Power(unit, m.Order) }
}

func (f *Functionals) dividendsSD() reading {
	f.SDs = append(f.SDs, len(f.readings))
	return func(rows []float64, unit float64) float64 {
		if math.IsInf(rows[1], 1) {
			return rows[1]
		}
		return math.Sqrt(max(rows[1]-rows[0]*rows[0], 0)) * unit
	}
}

func (f *Functionals) ruinTimeMean() reading {
	prob := f.add(Ruin)
	time := f.add(Row{Kind: RuinTime, From: prob})
	return func(rows []float64, _ float64) float64 { return rows[time] / rows[prob] }
}

// quantile returns a reading of the probability of ruin. The engine later replaces that value by the quantile,
// which it finds by a forward pass.
func (f *Functionals) quantile(i int, q model.RuinTimeQuantile) reading {
	f.Quantiles = append(f.Quantiles, i)
	if q.TailMean {
		f.ruinTimeMean()
	}
	return f.ruinProb()
}
