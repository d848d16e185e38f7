package optimize

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	gonum "gonum.org/v1/gonum/optimize"

	"github.com/finetti/finetti/internal/study"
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

// explore searches for each q: simplex runs find the region, and a search along
// the constraint finds the point.
func (s *search) explore(wait waiter) {
	first, _ := s.scenario(newPoint(make([]int, len(s.sizes)))) // any error will be a trial's
	hasErrors := first.AutoUnit && first.Time != model.Continuous
	s.rough = hasErrors && first.WithDefaults().Tolerance < roughTolerance
	distinct := slices.Clone(s.sizes)
	for _, d := range s.realDims() {
		if hasErrors {
			distinct[d] = roughPositions
		}
	}
	allowance := max(leastAllowance, gridShare*study.Product(distinct))
	allowance = min(allowance, float64(s.spec.MaxEvaluations)/float64(len(s.levels)))
	moving := s.movingDims()
	perRun := float64(stepsPerKey * max(len(moving), 1))
	starts := s.starts(int(max(leastStarts, min(mostStarts, 4*float64(len(moving)), 2*simplexShare*allowance/perRun))))
	perRun = min(perRun, simplexShare*allowance/float64(len(starts)))
	teams := int(max(1, min(allowance/teamAllowance, float64(len(starts)/4))))
	if !s.spec.Finite() {
		teams = min(teams, 2) // each spends long in refine
	}
	together(wait, len(s.levels)*teams, func(i int, wait waiter) {
		g := s.newGoal(s.levels[i/teams])
		own := starts[i%teams*len(starts)/teams : (i%teams+1)*len(starts)/teams]
		ends := make([]*trial, len(own))
		together(wait, len(own), func(j int, wait waiter) {
			ends[j] = g.simplex(own[j], simplexRun{dims: moving, evaluations: int(perRun), size: 0.25}, func(p point) *trial { return g.try(wait, p) })
		})
		g.followConstraint(wait, ends, int(allowance)/teams)
		g.refine(wait)
	})
	if len(s.trials) == 0 { // no valid point was met: evaluate one, to say why
		s.enqueue(starts[0])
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
// lie far from each other.
func (s *search) starts(n int) []point {
	const candidates, draws = 8, 20_000
	at := make([]int, len(s.sizes))
	for d, size := range s.sizes {
		given, ok := s.spec.Start[s.spec.Over[d].Key.Name]
		if at[d] = size / 2; ok {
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
	best, dims := try(start), run.dims
	if len(dims) == 0 || run.evaluations < 2 {
		return best
	}
	x := make([]float64, len(dims))
	for i, d := range dims {
		x[i] = (float64(start.at(d)) + 0.5) / float64(g.sizes[d])
	}
	// gonum calls the objective on a goroutine of its own, which must not wait
	// for a round, so it hands each vertex back to this one.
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
	if short := g.infeasibility(t); short > 0 {
		return infeasible + min(short, infeasible)
	}
	return math.Asinh(max(min(t.cost, 1e300), -1e300))
}
