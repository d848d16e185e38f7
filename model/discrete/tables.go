package discrete

import (
	"math"
	"math/bits"
	"sync"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/aggregate"
)

// table is a law on the lattice, as far up as has been needed.
type table struct {
	tableKey
	lattice       dist.Lattice
	least, most   int       // bounds on Y
	pmf, survival []float64 // P(Y = k) and P(Y > k); see grow
	tails         [][]float64
	taps          *kernel.Taps
	atoms         []atom // those in the taps, if it is quicker to take them one by one
	multipole     *kernel.Multipole
	covered       int // the levels that it serves
	recurrences   func() []dist.Recurrence
}

// firstTableSize is the usual length of a new table. It then doubles, keeping what
// it has, so that no entry depends on which scenarios the engine met before.
const firstTableSize = 256

// firstPreparedSize is shorter, as the first lattices of unit = "auto" are very coarse.
const firstPreparedSize = 32

// grow makes the first n entries of pmf and survival.
func (t *table) grow(n int) *table {
	for len(t.pmf) < n {
		pmf, survival, err := t.lattice.Table(max(2*len(t.pmf), t.first))
		if err != nil {
			abort.Withf("%s: %w", t.key, err)
		}
		copy(pmf, t.pmf)
		copy(survival, t.survival)
		t.pmf, t.survival, t.taps = pmf, survival, nil
	}
	return t
}

// at returns P(Y = k), for any k.
func (t *table) at(k int) float64 {
	if k < 0 || k > t.most {
		return 0
	}
	return t.grow(k + 1).pmf[k]
}

// above returns P(Y > k), for any k.
func (t *table) above(k int) float64 {
	switch {
	case k < 0:
		return 1
	case k >= t.most:
		return 0
	}
	return t.grow(k + 1).survival[k]
}

func tabulate(levels span, f func(level int) float64) []float64 {
	values := make([]float64, levels.len())
	for i := range values {
		values[i] = f(levels.lo + i)
	}
	return values
}

// chances is at for some levels.
func (t *table) chances(levels span) []float64 {
	if levels.lo < 0 || levels.hi > t.most+1 {
		return tabulate(levels, t.at)
	}
	return t.grow(levels.hi).pmf[levels.lo:levels.hi]
}

// survivals is above for some levels.
func (t *table) survivals(levels span) []float64 {
	if levels.lo < 0 || levels.hi > t.most {
		return tabulate(levels, t.above)
	}
	return t.grow(levels.hi).survival[levels.lo:levels.hi]
}

// tail returns E[C(Y - k, order); Y >= k], for any k. It may be +Inf.
func (t *table) tail(order, k int) float64 {
	switch {
	case order == 0:
		return t.above(k - 1)
	case k < 0: // by Vandermonde's identity
		sum, ways := 0.0, 1.0
		for i := 0; i <= min(order, -k); i++ {
			sum += ways * t.tail(order-i, 0)
			ways *= float64(-k-i) / float64(i+1)
		}
		return sum
	}
	for len(t.tails) <= order {
		t.tails = append(t.tails, nil)
	}
	for len(t.tails[order]) <= k {
		t.growTail(order)
	}
	return t.tails[order][k]
}

// growTail doubles a tail, summing down from the law's own values at the new end.
func (t *table) growTail(order int) {
	have := t.tails[order]
	sums, running := make([]float64, max(2*len(have), t.first)), make([]float64, order+1)
	for j := 1; j <= order; j++ {
		var err error
		if running[j], err = t.lattice.Tail(len(sums), j); err != nil {
			abort.Withf("%s: %w", t.key, err)
		}
	}
	t.grow(len(sums))
	for k := len(sums) - 1; k >= len(have); k-- {
		running[0] = t.survival[k]
		for j := order; j > 0; j-- {
			running[j] += running[j-1]
		}
		sums[k] = running[order]
	}
	copy(sums, have)
	t.tails[order] = sums
}

func (t *table) mean() float64 { return t.tail(1, 0) }

// practicalMost returns the value above which the law has a chance under 1e-20,
// or far if that is beyond limit.
func (t *table) practicalMost(limit int) int {
	for k := range limit {
		if t.above(k) < 1e-20 {
			return k
		}
	}
	return far
}

// weights returns the taps for a convolution over n levels.
func (t *table) weights(n int) *kernel.Taps {
	t.grow(min(n, t.most+1))
	if t.taps != nil {
		return t.taps
	}
	t.taps, t.atoms = kernel.NewTaps(t.pmf), []atom{}
	for amount, prob := range t.pmf {
		if prob > 0 {
			t.atoms = append(t.atoms, atom{amount, prob})
		}
		if len(t.atoms)*shiftCost > min(t.taps.Len()+kernel.Block, transformWeight) {
			t.atoms = nil
			break
		}
	}
	return t.taps
}

// shiftCost is what adding a shifted copy costs for each level, in the convolution's multiply-adds.
const shiftCost = 6

// smooth returns what convolves over n levels by the multipole method, or nil. A
// sum of claims is too dear to tabulate twice as far, and a bounded law is not smooth.
func (t *table) smooth(n int) *kernel.Multipole {
	covered := 1 << bits.Len(uint(n-1))
	if t.covered != covered && t.key != "claim_count" && !t.prepared && t.most == far {
		t.covered, t.multipole = covered, kernel.NewMultipole(t.grow(2 * covered).pmf[:2*covered])
	}
	return t.multipole
}

// tables remembers laws, so that a sweep rounds each once for each engine.
type tables map[tableKey]*table

type tableKey struct {
	key      string // of the study, for errors
	law      string
	unit     float64
	first    int  // length
	prepared bool // it is a total that unit = "auto" has rounded
}

// A new law empties the cache if it holds more than this.
const (
	maxTables  = 256
	maxEntries = 1 << 23
)

func (ts tables) get(key string, law dist.Law, unit float64) *table {
	id := tableKey{key: key, law: law.String(), unit: unit, first: firstTableSize}
	if _, ok := law.Spec().(aggregate.Prepared); ok {
		id.first, id.prepared = firstPreparedSize, true
	}
	return ts.find(id, law.OnLattice(unit))
}

// fitted returns a table of the same law for n levels. A long sum of claims is so
// dear that it starts at about that length, and does not double its way there.
func (ts tables) fitted(t *table, n int) *table {
	const long = 1 << 15
	if n = min(n, t.most+1); t.key != "claim_count" || n < long {
		return t
	}
	id := t.tableKey
	id.first = kernel.RoundUp(n, 1<<(bits.Len(uint(n))-3))
	return ts.find(id, t.lattice)
}

func (ts tables) find(id tableKey, lattice dist.Lattice) *table {
	if t := ts[id]; t != nil {
		return t
	}
	entries := 0
	for _, t := range ts {
		entries += len(t.pmf)
	}
	if len(ts) >= maxTables || entries > maxEntries {
		clear(ts)
	}
	least, most := lattice.Support()
	ts[id] = &table{tableKey: id, lattice: lattice, least: steps(math.Min(least, most), 1), most: steps(most, 1)}
	ts[id].recurrences = sync.OnceValue(ts[id].lattice.Recurrences)
	return ts[id]
}
