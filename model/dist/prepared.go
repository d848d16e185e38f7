package dist

import (
	"math"
	"math/rand/v2"

	aggregate "github.com/finetti/finetti/model/internal/total"
)

// prepared is a distribution that an engine has put on its lattice already.
type prepared struct{ law aggregate.Prepared }

func (p prepared) table(_ grid, n int) (pmf, survival []float64, err error) { return p.law.Table(n) }

func (p prepared) tail(_ grid, k, order int) (float64, error) { return p.law.Tail(k, order) }

func (p prepared) support(grid) (least, most float64) { return p.law.Support() }

func (prepared) stray(grid) (float64, bool) { return 0, false }

func (prepared) sampler(grid, *rand.Rand) func() float64 { return math.NaN }
