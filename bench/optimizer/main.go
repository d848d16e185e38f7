// Optimizer measures Nelder-Mead against the exhaustive grid on random problems,
// each with one q and a grid of 1,000 points or more.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sweep"
)

// score adds up the outcomes of a kind of problem.
type score struct {
	problems, found int
	shares, loss    float64 // the sum of the shares of the grid that were evaluated, and the worst relative loss
}

func (s *score) add(share, loss float64) {
	s.problems++
	s.shares += share
	s.loss = max(s.loss, loss)
	if loss <= 1e-11 {
		s.found++
	}
}

func (s *score) print(name string) {
	fmt.Printf("%-42s %8d %6d %11.1f%% %10.2g%%\n", name, s.problems, s.found, 100*s.shares/float64(s.problems), 100*s.loss)
}

func main() {
	log.SetFlags(0)
	models := flag.Int("models", 100, "the number of random models, each tried at three values of q")
	seed := flag.Uint64("seed", 1, "the seed of the models")
	flag.Parse()
	rng := rand.New(rand.NewPCG(*seed, 0))
	byKind, all := map[string]*score{}, &score{}
	for i := 0; i < *models; {
		kind := kinds[i%len(kinds)]
		p := randomProblem(rng, kind)
		p.MaxRuin = randomLevels(rng, p)
		if p.MaxRuin == nil {
			continue
		}
		i++
		if byKind[kind.name] == nil {
			byKind[kind.name] = &score{}
		}
		for _, best := range solve(p, optimize.Grid) {
			p.MaxRuin = []float64{best.MaxRuin}
			got := solve(p, optimize.NelderMead)[0]
			share := float64(got.Evaluations) / float64(best.Evaluations)
			loss := 1.0
			if got.Status == model.OK {
				loss = 1 - got.Values[model.DividendsMean]/best.Values[model.DividendsMean]
			}
			byKind[kind.name].add(share, loss)
			all.add(share, loss)
		}
	}
	fmt.Printf("%-42s %8s %6s %12s %11s\n", "keys searched", "problems", "found", "evaluations", "worst loss")
	for _, name := range slices.Sorted(maps.Keys(byKind)) {
		byKind[name].print(name)
	}
	all.print("all")
}

func solve(p optimize.Problem, method optimize.Method) []optimize.Optimum {
	p.Method = method
	optima, err := optimize.Solve(context.Background(), p, sweep.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return optima
}

// randomLevels returns three values of q, from just above the least ruin to just above the ruin of the rule that
// pays most. It returns nil for a model with no trade-off to make.
func randomLevels(rng *rand.Rand, p optimize.Problem) []float64 {
	p.MaxRuin = []float64{0, 1}
	ends := solve(p, optimize.Grid)
	least, most := ends[0].Values[model.RuinProb], ends[1].Values[model.RuinProb]
	if least < 1e-6 || least > 0.4 || most < 1.5*least {
		return nil
	}
	levels := make([]float64, 3)
	for i := range levels {
		levels[i] = min(1, least*math.Pow(most/least, 0.05+1.05*(float64(i)+rng.Float64())/3))
	}
	return levels
}
