package measure

import (
	"cmp"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// FullAccuracy is the relative error that values on a lattice may have.
const FullAccuracy = 1e-9

// Functionals lists the rows that a method must compute in each state, in order to give some measures. A row
// depends only on itself and the rows before it. The moments over all paths come first.
type Functionals struct {
	Rows    []Row
	Moments []MomentRows
	// Accuracy is the relative error that the measures may have.
	Accuracy float64
	// Central makes the second row the variance of S, in place of E[S²].
	Central bool
	// LeastVariance is a lower bound on that variance from every start, or 0 if none is known.
	LeastVariance float64

	// Measures are the measures that are read from the rows. SDs has the indexes of the standard deviations among
	// them, and Quantiles has the indexes of the quantiles of T.
	Measures       []model.Measure
	SDs, Quantiles []int
	readings       []reading
}

// Row is one functional.
type Row struct {
	Kind    Kind
	Order   int               // the power of S in the functional
	Paths   model.Paths       // the paths over which a moment is taken
	Penalty *model.GerberShiu // set for the kinds Penalty and StatePenalty
	From    int               // for a RuinTime, the row of the probability of ruin
}

// Kind is a kind of functional.
type Kind int

const (
	// Moment is E[S^Order] on the row's paths. The moment of order 0 on the surviving paths is the probability of
	// survival.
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

// Discount returns the factor by which one period discounts the row, given the discount factor v of the dividends.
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

// IsOverAllPaths reports whether the row is a moment over all paths. The moment of order 0 is then always 1, and
// needs no row.
func (r *Row) IsOverAllPaths() bool { return r.Kind == Moment && r.Paths == "" }

// CountsIn reports whether the row's penalty counts ruin in a period that starts in the phase with the given
// number.
func (r *Row) CountsIn(phase int) bool { return r.Penalty.Phase == 0 || r.Penalty.Phase == phase }

// MomentRows describes the consecutive rows that hold the moments of S on one set of paths.
type MomentRows struct {
	First           int // the row of the lowest order
	Lowest, Highest int // the lowest and the highest order
}

// MeanAndRuin returns the rows E[S] and P(ruin).
func MeanAndRuin() *Functionals {
	f := new(Functionals)
	f.addMoments("", 1)
	f.add(Ruin)
	return f
}

// add returns the index of a row, and first appends the row if it is new.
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

// WithRuin returns a copy that has a row for the probability of ruin. If that row is new, it comes last.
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

// LowerMoments returns how many of the rows just before the given row are lower moments on the same paths.
func (f *Functionals) LowerMoments(row int) int {
	for _, moments := range f.Moments {
		if row >= moments.First && row-moments.First <= moments.Highest-moments.Lowest {
			return row - moments.First
		}
	}
	return 0
}

// FirstNeeded returns the first row on which the given row depends. That is the row itself if it depends on no
// other.
func (f *Functionals) FirstNeeded(row int) int {
	switch {
	case f.Central:
		return 0
	case f.Rows[row].Kind == RuinTime:
		return f.Rows[row].From
	}
	return row - f.LowerMoments(row)
}
