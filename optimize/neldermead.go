package optimize

// The method of J. A. Nelder and R. Mead, "A simplex method for function minimization",
// The Computer Journal 7(4), 1965, 308-313, keeps n + 1 points. Each step replaces the
// worst, w, by c + α (c - w), where c is the centroid of the rest and α reflects (1),
// expands (above 1) or contracts (between -1 and 1); failing that, the simplex shrinks.
//
// Here gonum runs it on the unit cube, whose cells are the positions of the keys. It
// minimises a penalised objective that ranks every feasible point before every other.
// Runs from several starts find the promising regions, and constraint.go goes on from there.

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	gonum "gonum.org/v1/gonum/optimize"

	"github.com/finetti/finetti/internal/study/grid"
	"github.com/finetti/finetti/model"
)

// How the effort for one q is shared out.
const (
	gridShare      = 0.12 // of the grid's points: once it is spent, the search winds up
	leastAllowance = 120
	simplexShare   = 0.35 // of the allowance, for all the simplex runs together
	leastStarts    = 2
	mostStarts     = 16
	stepsPerKey    = 30 // the most evaluations of one simplex run, for each key
	// teamAllowance is what a team of starts needs to follow the constraint by
	// itself. Separate teams can end at different local optima.
	teamAllowance = 5000
)

// effort is how the search for one q spends its evaluations.
type effort struct {
	starts    []point
	perRun    int // for each simplex run
	teams     int // groups of starts, each of which follows the constraint by itself
	allowance int // for each team
}

func (s *search) planEffort(hasErrors bool) effort {
	distinct := slices.Clone(s.sizes) // the positions that trials can tell apart
	if hasErrors {
		for _, d := range s.realDims() {
			distinct[d] = roughPositions
		}
	}
	allowance := max(leastAllowance, gridShare*grid.Product(distinct))
	allowance = min(allowance, float64(s.spec.MaxEvaluations)/float64(len(s.levels)))
	moving := float64(len(s.movingDims()))
	perRun := stepsPerKey * max(moving, 1)
	starts := s.starts(int(max(leastStarts, min(mostStarts, 4*moving, 2*simplexShare*allowance/perRun))))
	perRun = min(perRun, simplexShare*allowance/float64(len(starts)))
	teams := int(max(1, min(allowance/teamAllowance, float64(len(starts)/4))))
	if !s.spec.Finite() {
		teams = min(teams, 2) // each spends long in refine
	}
	return effort{starts: starts, perRun: int(perRun), teams: teams, allowance: int(allowance) / teams}
}

// explore searches for each q: simplex runs find the region, and a search along
// the constraint finds the point.
func (s *search) explore(wait waiter) {
	first, _ := s.scenario(newPoint(make([]int, len(s.sizes)))) // any error will be a trial's
	hasErrors := first.AutoUnit && first.Time != model.Continuous
	s.rough = hasErrors && first.WithDefaults().Tolerance < roughTolerance
	e := s.planEffort(hasErrors)
	run := simplexRun{dims: s.movingDims(), evaluations: e.perRun, size: 0.25}
	together(wait, len(s.levels)*e.teams, func(i int, wait waiter) {
		g := s.newGoal(s.levels[i/e.teams])
		team := i % e.teams
		starts := e.starts[team*len(e.starts)/e.teams : (team+1)*len(e.starts)/e.teams]
		ends := make([]*trial, len(starts))
		together(wait, len(starts), func(j int, wait waiter) {
			ends[j] = g.simplex(starts[j], run, func(p point) *trial { return g.try(wait, p) })
		})
		g.followConstraint(wait, ends, e.allowance)
		g.refine(wait)
	})
	if len(s.trials) == 0 { // no valid point was met: evaluate one, to say why
		s.enqueue(e.starts[0])
		wait()
	} else if s.rough {
		s.polish(wait)
	}
}

func (s *search) movingDims() []int {
	var dims []int
	for d, size := range s.sizes {
		if size > 1 {
			dims = append(dims, d)
		}
	}
	return dims
}

// starts returns the study's start, or the centre, and then valid points that
// lie far from each other: each is the farthest of a few random candidates.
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

// simplexRun is the settings of one run.
type simplexRun struct {
	dims        []int // the keys that it moves
	evaluations int
	size        float64 // of the first simplex, as a share of each range
	tolerance   float64 // a gain that does not count as progress
}

// simplex runs Nelder-Mead from a start and returns the best trial it saw, which
// gonum's own result need not be. The method has no bounds, so it moves over
// mirror images of the unit cube; clamping would let it stick to a face.
func (g *goal) simplex(start point, run simplexRun, try func(point) *trial) *trial {
	best := try(start)
	dims := run.dims
	if len(dims) == 0 || run.evaluations < 2 {
		return best
	}
	x := make([]float64, len(dims))
	for i, d := range dims {
		x[i] = (float64(start.at(d)) + 0.5) / float64(g.sizes[d])
	}
	// gonum calls the objective on a goroutine of its own, which must not wait
	// for a round, so it passes each vertex back to this one.
	vertices, values := make(chan []float64), make(chan float64)
	go func() {
		defer close(vertices)
		problem := gonum.Problem{Func: func(x []float64) float64 {
			vertices <- x
			return <-values
		}}
		settings := &gonum.Settings{
			FuncEvaluations: run.evaluations,
			Converger:       &gonum.FunctionConverge{Absolute: run.tolerance, Iterations: 4 * len(dims)},
		}
		_, _ = gonum.Minimize(problem, x, settings, &gonum.NelderMead{SimplexSize: run.size}) // it ends at a limit or converged
	}()
	for x := range vertices {
		p := start
		for i, d := range dims {
			folded := math.Abs(math.Remainder(x[i], 2))
			p = p.with(d, min(int(folded*float64(g.sizes[d])), g.sizes[d]-1))
		}
		t := try(p)
		if g.better(t, best) {
			best = t
		}
		values <- g.penalised(t)
	}
	return best
}

// penalised ranks trials as compare does, by a finite number: gonum's method
// fails on +Inf, and only ever compares values.
func (g *goal) penalised(t *trial) float64 {
	const infeasible = 1000 // above the asinh of any float
	if violation := g.infeasibility(t); violation > 0 {
		return infeasible + min(violation, infeasible)
	}
	return math.Asinh(max(min(t.cost, 1e300), -1e300))
}
