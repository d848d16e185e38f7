// Package laws checks a result against laws that hold for every model, before an engine reports it.
//
// Let S be the discounted dividends, B the most that could ever be paid, and M(k) = E[S^k; A], where A is all
// paths, the ruined paths or the paths that survive. M(0) is then the probability of A. The laws are:
//
//   - A probability lies between 0 and 1, a time of ruin lies within the horizon, and nothing is negative.
//   - M(k) ≤ B^(k-j) M(j) for j < k, since 0 ≤ S ≤ B. In particular the mean is at most B.
//   - The ruined and survived parts of a moment add up to the whole. If ruin is certain, the survived part is 0.
//   - M(j)^(k-i) ≤ M(i)^(k-j) M(k)^(j-i) for i < j < k. This is Lyapunov's inequality, whose special
//     cases include Jensen's inequality for powers and the Cauchy-Schwarz inequality.
//   - The variance is M(2) - M(1)², and at most B²/4.
//
// Each value stands for the interval that its stated accuracy allows, and a law is broken only if no values within
// those intervals obey it. So a result that is as accurate as the manual says never fails.
package laws

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/problem"
)

// CertainRuin begins the note of a result whose ruin is certain. The reason follows it.
const CertainRuin = "ruin is certain, because "

// The sets of paths over which a moment is taken.
const (
	all = iota
	ruined
	survived
)

var pathSets = []model.Paths{all: "", ruined: model.Ruined, survived: model.Survived}

// Checker checks the results for one list of measures. One goroutine may use it at a time.
type Checker struct {
	measures []model.Measure
	roles    []role
	orders   []int // of the moments that the measures give on any paths, in rising order from 0

	// These describe the result in hand.
	values  []float64
	moments [3][]moment // by set of paths, then by place in orders
}

// role is what the laws need to know about a measure.
type role struct {
	kind         kind
	paths, order int // of a moment
	money        int // the power of money in its value
}

type kind int

const (
	unconstrained kind = iota // a penalty with a user's function, which may have any sign
	nonNegative
	partOfRuin // a penalty between 0 and 1
	timeOfRuin
	deviation
	isMoment // which includes the probability of ruin, as the order 0 on the ruined paths
)

// interval holds the true value of a quantity.
type interval struct{ lo, hi float64 }

func (a interval) meets(b interval) bool { return a.lo <= b.hi && b.lo <= a.hi }

// moment is what is known of one M(k).
type moment struct {
	interval
	source int // the place of the measure that gave it, or none
}

const none = -1

// New returns a checker for some measures.
func New(measures []model.Measure) *Checker {
	c := &Checker{measures: measures, roles: make([]role, len(measures)), orders: []int{0}}
	for i, m := range measures {
		c.roles[i] = roleOf(problem.Simplest(m))
		c.orders = append(c.orders, c.roles[i].order)
		if c.roles[i].kind == deviation {
			c.orders = append(c.orders, 1)
		}
	}
	slices.Sort(c.orders)
	c.orders = slices.Compact(c.orders)
	for paths := range c.moments {
		c.moments[paths] = make([]moment, len(c.orders))
	}
	return c
}

func roleOf(m model.Measure) role {
	switch m := m.(type) {
	case model.DividendsMoment:
		return role{kind: isMoment, paths: slices.Index(pathSets, m.Paths), order: m.Order, money: m.Order}
	case model.RuinTimeQuantile:
		return role{kind: timeOfRuin}
	case *model.GerberShiu:
		switch money := m.BeforePower + m.DeficitPower + m.DividendsPower; {
		case m.Penalty != nil:
		case money == 0:
			return role{kind: partOfRuin}
		default:
			return role{kind: nonNegative, money: money}
		}
	case model.Statistic:
		return statistics[m]
	}
	return role{}
}

var statistics = map[model.Statistic]role{
	model.RuinProb:          {kind: isMoment, paths: ruined},
	model.DividendsMean:     {kind: isMoment, order: 1, money: 1},
	model.DividendsSD:       {kind: deviation, order: 2, money: 1},
	model.SurplusBeforeRuin: {kind: nonNegative, money: 1},
	model.DeficitAtRuin:     {kind: nonNegative, money: 1},
	model.RuinTimeMean:      {kind: timeOfRuin},

	model.ClosingSurplusMean: {kind: nonNegative, money: 1},
	model.ValueMean:          {kind: nonNegative, money: 1},
}

// Check turns a problem's result into a failure if it breaks a law. The error names the law.
func (c *Checker) Check(p *problem.Problem, r *model.Result) {
	if r.Err != nil {
		return
	}
	c.values = r.Values
	most := mostPayable(p)
	err := c.checkValues(p, most)
	if err == nil {
		err = c.checkParts(strings.Contains(r.Note, CertainRuin))
	}
	for paths := 0; paths < len(c.moments) && err == nil; paths++ {
		err = c.checkOrders(c.moments[paths], most)
	}
	if err != nil {
		*r = model.Result{Err: err}
	}
}

// checkValues checks each value against its own range, and fills in the moments.
func (c *Checker) checkValues(p *problem.Problem, most float64) error {
	for _, moments := range c.moments {
		moments[0] = moment{interval{0, 1}, none}
		for k := 1; k < len(moments); k++ {
			moments[k] = moment{interval{0, math.Inf(1)}, none}
		}
	}
	c.moments[all][0].lo = 1
	stated := statedAccuracy(p, most)
	for i, role := range c.roles {
		if role.kind == unconstrained || role.kind == timeOfRuin && math.IsNaN(c.values[i]) { // Ruin cannot happen.
			continue
		}
		value := stated.around(c.values[i], role)
		isProbability := role.kind == partOfRuin || role.kind == isMoment && role.order == 0
		switch {
		case isProbability && !value.meets(interval{0, 1}):
			return c.broken("a probability lies between 0 and 1", i)
		case role.kind == timeOfRuin && !value.meets(interval{0, p.Horizon}):
			return c.broken("a time of ruin lies within the horizon", i)
		case !(value.hi >= 0):
			return c.broken("the mean of an amount that is never negative is at least 0", i)
		case role.kind == deviation && value.lo > most/2:
			return c.broken(fmt.Sprintf("a standard deviation is at most half of what could ever be paid, which is %.9g", most), i)
		case role.kind == isMoment:
			known := c.at(role.paths, role.order)
			if !known.meets(value) {
				return c.broken("two measures of the same moment are equal", known.source, i)
			}
			*known = moment{interval{max(value.lo, 0), value.hi}, i}
		}
	}

	// These laws need the moments, which may come later in the list.
	ruin := c.moments[ruined][0]
	c.moments[survived][0] = moment{interval{max(1-ruin.hi, 0), 1 - ruin.lo}, ruin.source}
	for i, role := range c.roles {
		switch {
		case role.kind == partOfRuin && stated.around(c.values[i], role).lo > ruin.hi:
			return c.broken("the probability of some of the ruins is at most the probability of ruin", i, ruin.source)
		case role.kind == deviation:
			sd, mean, second := stated.around(c.values[i], role), *c.at(all, 1), c.at(all, 2)
			sd.lo = max(sd.lo, 0)
			implied := interval{sd.lo*sd.lo + mean.lo*mean.lo, sd.hi*sd.hi + mean.hi*mean.hi}
			if !second.meets(implied) {
				return c.broken("the variance is the second moment less the square of the mean", i, mean.source, second.source)
			}
			if second.source == none {
				*second = moment{implied, i}
			}
		}
	}
	return nil
}

// at returns what is known of the moment of some order on some paths.
func (c *Checker) at(paths, order int) *moment {
	return &c.moments[paths][slices.Index(c.orders, order)]
}

// checkParts checks that the ruined and survived parts of each moment can add up to the whole.
func (c *Checker) checkParts(ruinIsCertain bool) error {
	for k := range c.orders {
		whole, onRuin, onSurvival := c.moments[all][k], c.moments[ruined][k], &c.moments[survived][k]
		law := "the ruined and survived parts of a moment add up to the whole"
		if ruinIsCertain {
			law = "where ruin is certain, the ruined part of a moment is the whole"
			if onSurvival.lo > 0 {
				return c.broken(law, onSurvival.source)
			}
			onSurvival.hi = 0
		}
		if !whole.meets(interval{onRuin.lo + onSurvival.lo, onRuin.hi + onSurvival.hi}) {
			return c.broken(law, whole.source, onRuin.source, onSurvival.source)
		}
	}
	return nil
}

// checkOrders compares each known moment on one set of paths with the two known moments before it.
// The inequalities between moments that are further apart follow from these.
func (c *Checker) checkOrders(moments []moment, most float64) error {
	i, j := none, 0
	for k := 1; k < len(moments); k++ {
		if moments[k].source == none {
			continue
		}
		above := c.orders[k] - c.orders[j]
		if moments[k].lo > power(most, above)*moments[j].hi {
			return c.broken(fmt.Sprintf("the dividends cannot exceed what could ever be paid, which is %.9g", most), moments[j].source, moments[k].source)
		}
		if i != none {
			below := c.orders[j] - c.orders[i]
			// Ratios of neighbouring moments stay within floating point, where powers of the moments would not.
			middle := moments[j].lo
			if power(middle/moments[i].hi, above) > power(moments[k].hi/middle, below) {
				return c.broken("moments obey the inequalities of Jensen, Cauchy-Schwarz and Lyapunov", moments[i].source, moments[j].source, moments[k].source)
			}
		}
		i, j = j, k
	}
	return nil
}

// broken returns the error for a law, with the values of the measures at some places.
func (c *Checker) broken(law string, places ...int) error {
	var values []string
	for _, i := range slices.Compact(places) {
		if i != none {
			values = append(values, fmt.Sprintf("%s = %.12g", c.measures[i].Name(), c.values[i]))
		}
	}
	return fmt.Errorf("the computed values (%s) break the law that %s; this is a bug in finetti", strings.Join(values, ", "), law)
}

// power returns x^n for a small n, several times faster than [math.Pow].
func power(x float64, n int) float64 {
	product := 1.0
	for range n {
		product *= x
	}
	return product
}
