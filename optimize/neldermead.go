package optimize

// The method of J. A. Nelder and R. Mead, "A simplex method for function minimization", The Computer Journal 7(4),
// 1965, 308-313, keeps n + 1 points. Each step replaces the worst, w, by c + α (c - w), where c is the centroid of
// the rest and α reflects (1), expands (above 1) or contracts (between -1 and 1); if no such point is good enough,
// the simplex shrinks.
//
// Here gonum runs it on the unit cube, whose cells are the positions of the keys. It minimises a penalised
// objective that ranks every feasible point before every other. Runs from several starts find the promising
// regions, and descent.go and constraint.go go on from there.

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	gonum "gonum.org/v1/gonum/optimize"

	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// These constants share out the evaluations for one q. Its allowance is the number of points that it may ask
// for before the search winds up.
const (
	gridShare      = 0.05 // the allowance, as a share of the grid's points
	leastAllowance = 40   // so that a small grid still gets a search along the constraint
	simplexShare   = 0.1  // the share of the allowance that all the simplex runs together may use
	leastStarts    = 2
	mostStarts     = 16
	startsPerKey   = 4  // the most starts for each key that moves
	stepsPerKey    = 30 // the most evaluations of one simplex run, for each key
	// Each start gets a descent of its own if the allowance has at least descentAllowance points for each start.
	descentAllowance = 1000
)

// effort is how the search for one q spends its evaluations.
type effort struct {
	starts    []point
	perRun    int // the most evaluations of each simplex run
	allowance int
	descends  bool // whether the allowance is large enough for the descents of descent.go
}

// planEffort chooses the starts and the allowance for each q. hasErrors says whether the values are approximate,
// as they are under unit = "auto".
func (s *search) planEffort(hasErrors bool) effort {
	distinct := slices.Clone(s.sizes) // for each key, the number of positions that trials can tell apart
	if hasErrors {
		for _, d := range s.realDims() {
			distinct[d] = roughPositions
		}
	}
	allowance := max(leastAllowance, gridShare*grid.Product(distinct))
	allowance = min(allowance, float64(s.spec.MaxEvaluations)/float64(len(s.levels)))
	moving := float64(len(s.movingDims()))
	perRun := stepsPerKey * max(moving, 1)
	starts := s.starts(int(max(leastStarts, min(mostStarts, startsPerKey*moving, 2*simplexShare*allowance/perRun))))
	perRun = min(perRun, simplexShare*allowance/float64(len(starts)))
	return effort{starts: starts, perRun: int(perRun), allowance: int(allowance), descends: s.spec.Finite() && allowance >= descentAllowance*float64(len(starts))}
}

// explore searches for each q: simplex runs find the region, and a search along
// the constraint finds the point.
func (s *search) explore(wait waiter) {
	first, _ := s.scenario(newPoint(make([]int, len(s.sizes)))) // a trial will report any error
	hasErrors := first.AutoUnit && first.Time != model.Continuous
	s.rough = hasErrors && first.WithDefaults().Tolerance < roughTolerance
	e := s.planEffort(hasErrors)
	ends := make([][]*trial, len(s.levels))
	goals := make([]*goal, len(s.levels))
	together(wait, len(goals), func(i int, wait waiter) {
		goals[i] = s.newGoal(s.levels[i])
		ends[i] = goals[i].runStarts(wait, e)
	})
	together(wait, len(goals), func(i int, wait waiter) {
		var others []*trial // the best rule for one q is often close to the best rule for the next q
		for _, near := range []int{i - 1, i + 1} {
			if near >= 0 && near < len(ends) && ends[near][0] != nil {
				others = append(others, ends[near][0])
			}
		}
		g := goals[i]
		if e.descends {
			for _, t := range others {
				g.descendFrom(wait, t.point, e.allowance/len(e.starts), noKey)
			}
			g.branch(wait, e.allowance)
			g.followConstraint(wait, nil, e.allowance)
		} else {
			g.followConstraint(wait, slices.Concat(ends[i], others), e.allowance)
		}
		g.refine(wait, wholeStepRun)
		g.sharpen(wait)
	})
	if len(s.trials) == 0 { // no valid point was met, so evaluate an invalid one in order to report its fault
		s.enqueue(e.starts[0])
		wait()
	} else if s.rough {
		s.polish(wait)
	}
}

// runStarts runs a simplex from each start, and returns the best point of each run, best first.
func (g *goal) runStarts(wait waiter, e effort) []*trial {
	// The first simplex is wide, because these runs have to find the region and not the point.
	run := simplexRun{dims: g.movingDims(), evaluations: e.perRun, size: 0.25, patience: 4}
	ends := make([]*trial, len(e.starts))
	together(wait, len(ends), func(i int, wait waiter) {
		ends[i] = g.apart(func(own *goal) {
			own.simplex(e.starts[i], run, func(p point) *trial { return own.try(wait, p) })
			if e.descends {
				own.descend(wait, e.allowance/len(e.starts)/2, noKey)
			}
		})
	})
	slices.SortStableFunc(ends, g.compare)
	return ends
}

// movingDims returns the keys that have more than one value.
func (s *search) movingDims() []int {
	var dims []int
	for d, size := range s.sizes {
		if size > 1 {
			dims = append(dims, d)
		}
	}
	return dims
}

// starts returns up to n valid points from which to run the simplex. The first is the study's start, or else the
// centre of the ranges. Each later start is chosen from a few random candidates, as the candidate farthest from
// the earlier starts.
func (s *search) starts(n int) []point {
	const candidates, draws = 8, 20_000
	at := make([]int, len(s.sizes))
	for d, size := range s.sizes {
		at[d] = size / 2
		if given, ok := s.spec.Start[s.spec.Over[d].Key.Name]; ok {
			at[d] = given
		}
	}
	first := newPoint(at)
	var starts, drawn []point
	if s.valid(first) {
		starts = append(starts, first)
	}
	distance := func(p point) float64 {
		least := math.Inf(1)
		for _, start := range starts {
			sum := 0.0
			for d, size := range s.sizes {
				sum += math.Abs(float64(p.at(d)-start.at(d))) / float64(size)
			}
			least = min(least, sum)
		}
		return least
	}
	rng := rand.New(rand.NewPCG(s.spec.Seed, 0))
	for draw := 1; draw <= draws && len(starts) < n; draw++ {
		for d, size := range s.sizes {
			at[d] = rng.IntN(size)
		}
		if p := newPoint(at); s.valid(p) {
			drawn = append(drawn, p)
		}
		if len(drawn) == candidates || len(drawn) > 0 && draw%(draws/mostStarts) == 0 {
			starts = append(starts, slices.MaxFunc(drawn, func(a, b point) int { return cmp.Compare(distance(a), distance(b)) }))
			drawn = drawn[:0]
		}
	}
	if len(starts) == 0 {
		return []point{first}
	}
	return starts
}

// simplexRun holds the settings of one run of Nelder-Mead.
type simplexRun struct {
	dims        []int // the keys that it moves
	evaluations int
	size        float64 // the size of the first simplex, as a share of each range
	tolerance   float64 // a gain of no more than this does not count as progress
	patience    int     // the run ends after this many steps without progress for each key that moves
}

// simplex runs Nelder-Mead from a start. The goal keeps the best trial, because gonum's own result need not be the
// best point seen. The method has no bounds, so it moves over mirror images of the unit cube. Clamping to the cube
// instead would let the simplex stick to a face.
func (g *goal) simplex(start point, run simplexRun, try func(point) *trial) {
	try(start)
	dims := run.dims
	if len(dims) == 0 || run.evaluations < 2 {
		return
	}
	x := make([]float64, len(dims))
	for i, d := range dims {
		r := g.ruler(d)
		x[i] = (float64(r.position(start)) + 0.5) / float64(r.size)
	}
	// gonum calls the objective on a goroutine of its own, which must not wait for a round. So the objective
	// passes each vertex back to this goroutine.
	vertices, values := make(chan []float64), make(chan float64)
	go func() {
		defer close(vertices)
		problem := gonum.Problem{Func: func(x []float64) float64 {
			vertices <- x
			return <-values
		}}
		settings := &gonum.Settings{
			FuncEvaluations: run.evaluations,
			Converger:       &gonum.FunctionConverge{Absolute: run.tolerance, Iterations: run.patience * len(dims)},
		}
		_, _ = gonum.Minimize(problem, x, settings, &gonum.NelderMead{SimplexSize: run.size}) // the goal has the best trial, however the run ends
	}()
	for x := range vertices {
		p := start
		for i, d := range dims {
			folded := math.Abs(math.Remainder(x[i], 2))
			r := g.ruler(d)
			p = r.moved(p, min(int(folded*float64(r.size)), r.size-1))
		}
		values <- g.penalised(try(p))
	}
}

// penalised returns a finite number that ranks trials as compare does. It must be finite because gonum's method
// fails on +Inf. The method only compares values, so the asinh that compresses them does no harm.
func (g *goal) penalised(t *trial) float64 {
	const infeasible = 1000 // above the asinh of any float
	if violation := g.infeasibility(t); violation > 0 {
		return infeasible + min(violation, infeasible)
	}
	return math.Asinh(max(min(t.cost, 1e300), -1e300))
}
