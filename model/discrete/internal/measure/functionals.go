package measure

import (
	"cmp"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// FullAccuracy is the relative error that values on a lattice may have.
const FullAccuracy = 1e-9

// Functionals lists the rows that some measures need in each state. A row depends only
// on those before it. The moments over all paths come first.
type Functionals struct {
	Rows    []Row
	Moments []MomentRows
	// Accuracy is the relative error that the measures may have.
	Accuracy float64
	// Central makes the second row the variance of S, in place of E[S²].
	Central bool
	// LeastVariance is then a bound on it from every start, or 0.
	LeastVariance float64

	// Measures are those that are read, of which SDs and Quantiles give the places of
	// the standard deviations and of the quantiles of T.
	Measures       []model.Measure
	SDs, Quantiles []int
	readings       []reading
}

// Row is one functional.
type Row struct {
	Kind    Kind
	Order   int               // the power of S in it
	Paths   model.Paths       // over which a moment is taken
	Penalty *model.GerberShiu // of the two kinds that have one
	From    int               // the row on which a RuinTime draws
}

// Kind is a kind of functional.
type Kind int

const (
	// Moment is E[S^Order] on some paths. That of order 0 is the probability of survival.
	Moment Kind = iota
	// Penalty is an expected penalty at ruin, times S^Order. It is a moment on the ruined paths,
	// with each path weighted by its penalty.
	Penalty
	// StatePenalty is a Penalty that depends on the state at the start of the ruining
	// period: on its surplus, or on its phase.
	StatePenalty
	// RuinTime is E[T; ruin]. Each period adds the probability of ruin from there on.
	RuinTime
	// Event is the probability of an event that a method marks for itself.
	Event
)

// Ruin is the row of the probability of ruin, which is the mean of a penalty of 1.
var Ruin = Row{Kind: Penalty, Penalty: &model.GerberShiu{}}

// Discount returns the factor by which a period discounts the row, if that of dividends is v.
func (r *Row) Discount(v float64) float64 {
	if r.Penalty != nil {
		return cmp.Or(r.Penalty.Discount, 1) * lattice.Power(v, r.Order)
	}
	return lattice.Power(v, r.Order)
}

// IsRuin reports whether the row is the probability of ruin.
func (r *Row) IsRuin() bool { return r.Penalty == Ruin.Penalty }

// IsSurvival reports whether the row is the probability of survival.
func (r *Row) IsSurvival() bool { return r.Kind == Moment && r.Order == 0 }

// IsOverAllPaths reports whether the row is a moment whose order 0 is 1, and so has no row.
func (r *Row) IsOverAllPaths() bool { return r.Kind == Moment && r.Paths == "" }

// CountsIn reports whether a penalty counts the ruin of a period that starts in a phase, by its number.
func (r *Row) CountsIn(phase int) bool { return r.Penalty.Phase == 0 || r.Penalty.Phase == phase }

// MomentRows is the consecutive rows of the moments on some paths.
type MomentRows struct {
	First           int // the row of the lowest order
	Lowest, Highest int // orders
}

// MeanAndRuin returns the rows E[S] and P(ruin).
func MeanAndRuin() *Functionals {
	f := new(Functionals)
	f.addMoments("", 1)
	f.add(Ruin)
	return f
}

// add returns the place of a row, which it adds if it is new.
func (f *Functionals) add(r Row) int {
	if i := slices.Index(f.Rows, r); i >= 0 {
		return i
	}
	f.Rows = append(f.Rows, r)
	return len(f.Rows) - 1
}

func (f *Functionals) addMoments(paths model.Paths, highest int) {
	if highest == 0 {
		return
	}
	moments := MomentRows{First: len(f.Rows), Highest: highest}
	switch paths {
	case model.Ruined:
		f.add(Ruin)
	case model.Survived:
		f.add(Row{Paths: paths})
	default:
		moments.Lowest = 1
	}
	for order := 1; order <= highest; order++ {
		f.add(Row{Order: order, Paths: paths})
	}
	f.Moments = append(f.Moments, moments)
}

// WithRuin returns a copy that has a row for the probability of ruin, last if it is new.
func (f *Functionals) WithRuin() *Functionals {
	extended := *f
	extended.Rows = slices.Clip(f.Rows)
	extended.add(Ruin)
	return &extended
}

// RuinRow returns the row of the probability of ruin, or -1.
func (f *Functionals) RuinRow() int { return slices.Index(f.Rows, Ruin) }

// RuinTimeRow returns the row of E[T; ruin], or -1.
func (f *Functionals) RuinTimeRow() int {
	return slices.IndexFunc(f.Rows, func(r Row) bool { return r.Kind == RuinTime })
}

// HighestOrder returns the highest power of S in any row.
func (f *Functionals) HighestOrder() (order int) {
	for _, moments := range f.Moments {
		order = max(order, moments.Highest)
	}
	return order
}

// LowerMoments returns how many of the rows just before one are lower moments on the same paths.
func (f *Functionals) LowerMoments(row int) int {
	for _, moments := range f.Moments {
		if row >= moments.First && row-moments.First <= moments.Highest-moments.Lowest {
			return row - moments.First
		}
	}
	return 0
}

// FirstNeeded returns the first of the rows on which one depends, or else itself.
func (f *Functionals) FirstNeeded(row int) int {
	switch {
	case f.Central:
		return 0
	case f.Rows[row].Kind == RuinTime:
		return f.Rows[row].From
	}
	return row - f.LowerMoments(row)
}
