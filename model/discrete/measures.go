package discrete

import (
	"fmt"
	"math"

	"github.com/finetti/finetti/model"
)

// statistics says, for each statistic, which rows it needs and how to read it.
var statistics = map[model.Statistic]func(*layout) reading{
	model.RuinProb:          (*layout).ruinProb,
	model.SurplusBeforeRuin: (*layout).surplusBeforeRuin,
	model.DeficitAtRuin:     (*layout).deficitAtRuin,
	model.DividendsMean:     func(l *layout) reading { return l.moment(1) },
	model.DividendsSD:       (*layout).dividendsSD,
}

// layout lists the rows that a pass carries: first E[D^k] for k from 1 to
// moments, then one for each penalty.
type layout struct {
	moments   int
	penalties []penalty
	// central makes the second row the variance of D: see variance.go.
	central bool

	readings []reading // one for each measure
	sd       []int     // which of the measures are dividends_sd
}

// penalty is an amount w that falls due at ruin. Its row holds E[w; ruin].
type penalty struct {
	// source returns E[w; claim > level] for a claim that meets level.
	source   func(claim *table, level int) float64
	stopLoss bool // whether source reads the claim's stop-loss sums
}

// reading takes a measure, in the user's currency, from the rows of one state.
type reading func(rows []float64, unit float64) float64

func newLayout(measures []model.Measure) (*layout, error) {
	l := &layout{}
	for _, m := range measures {
		if m == nil {
			return nil, fmt.Errorf("a measure is nil")
		}
		known, err := model.ParseMeasure(m.Name())
		if err != nil {
			return nil, err
		}
		switch m := known.(type) {
		case model.Statistic:
			l.readings = append(l.readings, statistics[m](l))
		case model.DividendsMoment:
			l.readings = append(l.readings, l.moment(m.Order))
		}
	}
	return l, nil
}

func (l *layout) rows() int { return l.moments + len(l.penalties) }

// rawMoments returns the number of rows that hold E[D^k].
func (l *layout) rawMoments() int {
	if l.central {
		return 1
	}
	return l.moments
}

// penalty adds a row, whose values are in lattice steps to the given power.
func (l *layout) penalty(p penalty, power float64) reading {
	i := len(l.penalties)
	l.penalties = append(l.penalties, p)
	return func(rows []float64, unit float64) float64 { return rows[l.moments+i] * math.Pow(unit, power) }
}

func (l *layout) ruinProb() reading {
	read := l.penalty(penalty{source: func(claim *table, level int) float64 { return claim.survival[level] }}, 0)
	return func(rows []float64, unit float64) float64 { return min(read(rows, unit), 1) }
}

func (l *layout) surplusBeforeRuin() reading {
	return l.penalty(penalty{source: func(claim *table, level int) float64 { return float64(level) * claim.survival[level] }}, 1)
}

func (l *layout) deficitAtRuin() reading {
	return l.penalty(penalty{source: func(claim *table, level int) float64 { return claim.stopLoss[level] }, stopLoss: true}, 1)
}

func (l *layout) moment(order int) reading {
	l.moments = max(l.moments, order)
	return func(rows []float64, unit float64) float64 { return rows[order-1] * math.Pow(unit, float64(order)) }
}

func (l *layout) dividendsSD() reading {
	l.moments = max(l.moments, 2)
	l.sd = append(l.sd, len(l.readings))
	return func(rows []float64, unit float64) float64 { return math.Sqrt(max(rows[1]-rows[0]*rows[0], 0)) * unit }
}
