package discrete

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

// statistics says, for each statistic, which rows it needs and how to read it.
var statistics = map[model.Statistic]func(*layout) reading{
	model.RuinProb:          (*layout).ruinProb,
	model.SurplusBeforeRuin: func(l *layout) reading { return l.gerberShiu(&model.GerberShiu{BeforePower: 1}) },
	model.DeficitAtRuin:     func(l *layout) reading { return l.gerberShiu(&model.GerberShiu{DeficitPower: 1}) },
	model.DividendsMean:     func(l *layout) reading { return l.moment(model.DividendsMoment{Order: 1}) },
	model.DividendsSD:       (*layout).dividendsSD,
	model.RuinTimeMean:      (*layout).ruinTimeMean,
}

// layout lists the quantities, or rows, that the measures need in each state.
// A row depends only on those before it. The moments over all paths come first.
type layout struct {
	rows   []row
	chains []chain
	folds  []int // the rows that have one
	// central makes the second row the variance of D: see variance.go.
	central bool
	// parting is set in the pass that bounds the effect of a cap: see capped.go.
	parting *parting
	// accuracy is the relative error that the measures may have.
	accuracy float64

	measures  []model.Measure
	readings  []reading // one for each measure
	sd        []int     // which of the measures are dividends_sd
	quantiles []int     // and which are quantiles of the time of ruin
}

// row is one expected value over the rest of the horizon.
type row struct {
	kind    rowKind
	order   int               // the power of the dividends in it
	paths   model.Paths       // over which a moment is taken
	penalty *model.GerberShiu // of a penaltyRow, and of a startRow and its passingRow
	from    int               // the row that a startRow or timeRow draws on
}

type rowKind int

const (
	momentRow  rowKind = iota // E[D^order], on its paths; order 0 is the chance of survival
	penaltyRow                // an expected penalty at ruin
	// A penalty on the surplus at the start of a period is found in two parts: a
	// passingRow holds the deficit's factor for ruin in this period alone, and is
	// then folded into a startRow, at levels that are now those of the start.
	passingRow
	startRow
	timeRow   // E[T; ruin]: each period adds the chance of ruin from there on
	chanceRow // the chance of an event that the pass itself marks
)

// discount returns what a row loses over one period, if dividends lose v.
func (r *row) discount(v float64) float64 {
	if r.penalty != nil {
		return cmp.Or(r.penalty.Discount, 1)
	}
	return intPow(v, r.order)
}

func (r *row) survival() bool { return r.kind == momentRow && r.order == 0 }

// chain is the rows of the moments on some paths, from the lowest order to the
// highest. Over all paths the moment of order 0 is 1, and has no row.
type chain struct {
	paths                model.Paths
	row, lowest, highest int
}

// reading takes a measure, in the user's currency, from the rows of one state.
type reading func(rows []float64, unit float64) float64

// ruin is the penalty whose mean is the probability of ruin.
var ruin = &model.GerberShiu{}

func newLayout(measures []model.Measure, accuracy float64) (*layout, error) {
	if err := new(model.Scenario).Supports(measures...); err != nil {
		return nil, err
	}
	l, highest := &layout{measures: measures, accuracy: accuracy}, map[model.Paths]int{}
	for _, m := range measures {
		moment, _ := m.(model.DividendsMoment)
		switch m {
		case model.DividendsMean:
			moment.Order = 1
		case model.DividendsSD:
			moment.Order = 2
		}
		highest[moment.Paths] = max(highest[moment.Paths], moment.Order)
	}
	for _, paths := range []model.Paths{"", model.Ruined, model.Survived} {
		l.addChain(paths, highest[paths])
	}
	for i, m := range measures {
		switch m := m.(type) {
		case model.Statistic:
			l.readings = append(l.readings, statistics[m](l))
		case model.DividendsMoment:
			l.readings = append(l.readings, l.moment(m))
		case *model.GerberShiu:
			l.readings = append(l.readings, l.gerberShiu(m))
		case model.RuinTimeQuantile: // the reading is a start: see ruintime.go
			l.readings, l.quantiles = append(l.readings, l.ruinProb()), append(l.quantiles, i)
			if m.TailMean {
				l.ruinTimeMean()
			}
		case refine.InterpolatedQuantile:
			l.readings, l.quantiles = append(l.readings, l.ruinProb()), append(l.quantiles, i)
		default:
			return nil, fmt.Errorf("the discrete engine does not know the measure %s", m.Name())
		}
	}
	return l, nil
}

// add returns the place of a row, which it adds if it is new.
func (l *layout) add(r row) int {
	if i := slices.Index(l.rows, r); i >= 0 {
		return i
	}
	if r.kind == startRow || r.kind == timeRow {
		l.folds = append(l.folds, len(l.rows))
	}
	l.rows = append(l.rows, r)
	return len(l.rows) - 1
}

func (l *layout) addChain(paths model.Paths, highest int) *layout {
	if highest == 0 {
		return l
	}
	c := chain{paths, len(l.rows), 0, highest}
	switch paths {
	case model.Ruined:
		l.ruinRow()
	case model.Survived:
		l.add(row{paths: paths})
	default:
		c.lowest = 1
	}
	for order := 1; order <= highest; order++ {
		l.add(row{order: order, paths: paths})
	}
	l.chains = append(l.chains, c)
	return l
}

// highest returns the highest power of the dividends in any row.
func (l *layout) highest() (order int) {
	for _, c := range l.chains {
		order = max(order, c.highest)
	}
	return order
}

// withRuin returns the layout, or a copy with a last row for the chance of ruin.
func (l *layout) withRuin() *layout {
	extended := *l
	extended.rows = slices.Clip(l.rows)
	extended.ruinRow()
	return &extended
}

func (l *layout) ruinRow() int { return l.add(row{kind: penaltyRow, penalty: ruin}) }

func (l *layout) timeRow() int { return l.add(row{kind: timeRow, from: l.ruinRow()}) }

func (l *layout) ruinProb() reading {
	i := l.ruinRow()
	return func(rows []float64, _ float64) float64 { return min(rows[i], 1) }
}

func (l *layout) gerberShiu(g *model.GerberShiu) reading {
	r := row{kind: penaltyRow, penalty: g}
	if g.PeriodStart {
		r.kind, r.from = startRow, l.add(row{kind: passingRow, penalty: g})
	}
	i := l.add(r)
	return func(rows []float64, _ float64) float64 { return rows[i] }
}

func (l *layout) moment(m model.DividendsMoment) reading {
	i := l.add(row{order: m.Order, paths: m.Paths})
	return func(rows []float64, unit float64) float64 { return rows[i] * intPow(unit, m.Order) }
}

func (l *layout) dividendsSD() reading {
	l.sd = append(l.sd, len(l.readings))
	return func(rows []float64, unit float64) float64 {
		if math.IsInf(rows[1], 1) {
			return rows[1]
		}
		return math.Sqrt(max(rows[1]-rows[0]*rows[0], 0)) * unit
	}
}

func (l *layout) ruinTimeMean() reading {
	prob, time := l.ruinRow(), l.timeRow()
	return func(rows []float64, _ float64) float64 { return rows[time] / rows[prob] }
}

// drawnOn returns a range of rows that holds all on which a row depends, and itself.
func (l *layout) drawnOn(r int) span {
	switch {
	case l.central:
		return span{0, r + 1}
	case l.rows[r].kind == startRow || l.rows[r].kind == timeRow:
		return span{l.rows[r].from, r + 1}
	}
	return span{r - l.lower(r), r + 1}
}
