package optimize

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// Trials are ranked by the feasibility rules of K. Deb, "An efficient constraint handling method for genetic
// algorithms", Computer Methods in Applied Mechanics and Engineering 186, 2000, 311-338: a feasible point beats an
// infeasible one, two feasible points compare by the objective, and two infeasible points by how far they violate
// the constraints.

// search holds the points that have been tried for one scenario. All the values of q share these points.
type search struct {
	*runner
	index    int64
	cursor   *grid.Cursor // a cursor over a grid that has only this scenario's case
	caseErr  error        // the fault of that case, which every point then has
	position []int        // the scenario's position in that grid, followed by the last point asked for
	fixed    int          // the number of leading items of position that belong to the scenario
	trials   []*trial     // in the order asked for, until the search ends
	known    map[point]*trial
	cutShort bool // whether max_evaluations has turned a point away

	quickBound []float64 // the dividends_bound for each q, if it was found beside the trials

	rough    bool             // whether new trials are found only to roughTolerance: see polish.go
	explored map[point]*trial // the rough trials, once polishing has begun
}

// trial is a point, together with its result once its round has ended.
type trial struct {
	search    *search
	point     point
	done      bool
	rough     bool
	precision float64 // the relative precision of the values; 0 unless the scenario has unit = "auto"
	result    model.Result

	cost      float64 // the objective, signed so that less is better
	ruin      float64
	upperRuin float64 // the greatest ruin probability that the estimated error allows
	violation float64 // how far the point violates subject_to; 0 if every constraint there holds
}

// scenario returns the model at a point.
func (s *search) scenario(p point) (model.Scenario, error) {
	at := s.position[:s.fixed]
	for d := range p.dims() {
		at = append(at, p.at(d))
	}
	s.position = at
	scenario, err := s.cursor.At(at)
	for d := range p.dims() {
		if err == nil && p.fineAt(d) > 0 {
			fine := scenario // the copy escapes to the heap, so only a point with fine steps pays for that
			err = s.spec.Over[d].Key.Set(&fine, s.keyAt(p, d))
			scenario = fine
		}
	}
	return scenario, cmp.Or(s.caseErr, err)
}

// keyAt returns the value of one key at a point.
func (s *search) keyAt(p point, dim int) any {
	axis := &s.spec.Over[dim]
	value := axis.At(p.at(dim))
	if x, isNumber := notation.Number(value); isNumber && p.fineAt(dim) > 0 {
		return notation.Tidy(x + axis.Step()*float64(p.fineAt(dim))/fineSteps)
	}
	return value
}

// scenario returns the model that the trial solves.
func (t *trial) scenario() (model.Scenario, error) {
	s, err := t.search.scenario(t.point)
	if t.rough {
		s.Tolerance = max(s.Tolerance, roughTolerance)
	}
	return s, err
}

func (s *search) valid(p point) bool {
	scenario, err := s.scenario(p)
	return err == nil && scenario.Validate() == nil
}

// enqueue adds a point to this round.
func (s *search) enqueue(p point) *trial {
	t := &trial{search: s, point: p, rough: s.rough}
	s.trials = append(s.trials, t)
	s.pending = append(s.pending, t)
	return t
}

// record keeps the result of a trial.
func (t *trial) record(r model.Result) {
	t.result, t.done = r, true
	if r.Err != nil {
		return
	}
	spec := t.search.spec
	t.ruin = t.value(study.Quantity{Measure: model.RuinProb})
	t.upperRuin = t.ruin
	if !t.rough {
		t.upperRuin = min(t.ruin*(1+errorMargin*r.RelativeError), 1)
	}
	t.cost = frontier.Significant(t.value(spec.Objective))
	if !spec.Minimize {
		t.cost = -t.cost
	}
	if math.IsNaN(t.cost) { // a measure without a value ranks last
		t.cost = math.Inf(1)
	}
	for _, c := range spec.SubjectTo {
		if c.AtLeast {
			t.violation += excess(c.Bound, t.value(c.Quantity))
		} else {
			t.violation += excess(t.value(c.Quantity), c.Bound)
		}
	}
}

func (t *trial) value(q study.Quantity) float64 {
	if q.Measure != nil {
		return t.result.Values[slices.Index(t.search.study.Measures, q.Measure)]
	}
	x, _ := notation.Number(t.search.keyAt(t.point, q.Axis))
	return x
}

// excess says how far x is above limit, on a scale from 0 to 1.
func excess(x, limit float64) float64 {
	switch gap := x - limit; {
	case gap <= 0:
		return 0
	case math.IsInf(gap, 1) || math.IsNaN(gap):
		return 1
	default:
		return gap / (math.Abs(x) + math.Abs(limit))
	}
}

// goal is a search under one limit on ruin.
type goal struct {
	*search
	maxRuin float64
	asked   map[point]bool
	best    *trial  // the best of the points that this goal has asked for
	trends  []trend // by key
	isFine  bool    // whether real keys move in fine steps
}

func (s *search) newGoal(maxRuin float64) *goal {
	return &goal{search: s, maxRuin: maxRuin, asked: map[point]bool{}, trends: make([]trend, len(s.sizes))}
}

// apart runs a search under the same limit that takes no account of the best point so far. It returns the best
// point of that search, and keeps the point if it beats g's best.
func (g *goal) apart(run func(own *goal)) *trial {
	own := g.newGoal(g.maxRuin)
	copy(own.trends, g.trends)
	run(own)
	maps.Copy(g.asked, own.asked)
	if g.better(own.best, g.best) {
		g.best = own.best
	}
	return own.best
}

// infeasibility returns 0 for a feasible trial, and a number above 0 for a trial that breaks a constraint. It
// returns +Inf for a nil trial, and for a trial without values.
func (g *goal) infeasibility(t *trial) float64 {
	if t == nil || t.result.Err != nil {
		return math.Inf(1)
	}
	return t.violation + excess(t.upperRuin, g.maxRuin)
}

// compare ranks trials, best first: by feasibility, objective, ruin, and then scenario order. Infeasible trials
// rank by how near they come to being feasible.
func (g *goal) compare(a, b *trial) int {
	violationA, violationB := g.infeasibility(a), g.infeasibility(b)
	if violationA != violationB || math.IsInf(violationA, 1) {
		return cmp.Compare(violationA, violationB)
	}
	byCost := 0
	if violationA == 0 {
		byCost = cmp.Compare(a.cost, b.cost)
	}
	return cmp.Or(byCost, cmp.Compare(frontier.Significant(a.ruin), frontier.Significant(b.ruin)), cmp.Compare(a.point, b.point))
}

func (g *goal) better(a, b *trial) bool { return g.compare(a, b) < 0 }

// try returns the trial at a point, waiting for it if it is new. It returns nil if the point is invalid, or if no
// more points can be evaluated.
func (g *goal) try(wait waiter, p point) *trial {
	t := g.known[p]
	if t == nil {
		if !g.valid(p) {
			return nil
		}
		if len(g.trials) >= g.allowed() && g.explored[p] == nil {
			g.cutShort = true
			return nil
		}
		t = g.enqueue(p)
		g.known[p] = t
	}
	g.asked[p] = true
	if !t.done {
		running := wait()
		if !running {
			return nil
		}
	}
	if g.better(t, g.best) {
		g.best = t
	}
	return t
}

// allowed returns the most trials that the search may make. The rough stage leaves some of max_evaluations for
// polishing.
func (s *search) allowed() int {
	const polishing = 30 // the trials that are set aside for each q
	if s.rough {
		return s.spec.MaxEvaluations - min(s.spec.MaxEvaluations/4, polishing*len(s.levels))
	}
	return s.spec.MaxEvaluations
}

// solved returns a new list of the trials that have values.
func solved(trials []*trial) []*trial {
	return slices.DeleteFunc(slices.Clone(trials), func(t *trial) bool { return t.result.Err != nil })
}
