package discrete

import (
	"fmt"

	"github.com/finetti/finetti/internal/kernel"
	"github.com/finetti/finetti/model/dist"
)

// table is a law on the lattice, as far up as has been needed.
type table struct {
	lattice       dist.Lattice
	pmf, survival []float64 // P(Y = k) and P(Y > k)
	stopLoss      []float64 // E[max(Y - k, 0)]; see growStopLoss
	taps          *kernel.Taps
}

// firstTableSize is the length of a new table. It then doubles, keeping what it
// has, so that no entry depends on which scenarios the engine met before.
const firstTableSize = 256

func (t *table) grow(n int) error {
	for len(t.pmf) < n {
		have := len(t.pmf)
		pmf, survival, err := t.lattice.Table(max(2*have, firstTableSize))
		if err != nil {
			return err
		}
		copy(pmf, t.pmf)
		copy(survival, t.survival)
		t.pmf, t.survival, t.taps = pmf, survival, nil
	}
	return nil
}

// growStopLoss makes the first n stop-loss sums, within a table that long.
func (t *table) growStopLoss(n int) error {
	for len(t.stopLoss) < n {
		have := len(t.stopLoss)
		sums := make([]float64, max(2*have, firstTableSize))
		sum, err := t.lattice.StopLoss(len(sums))
		if err != nil {
			return err
		}
		copy(sums, t.stopLoss)
		for k := len(sums) - 1; k >= have; k-- {
			sum += t.survival[k]
			sums[k] = sum
		}
		t.stopLoss = sums
	}
	return nil
}

func (t *table) weights() *kernel.Taps {
	if t.taps == nil {
		t.taps = kernel.NewTaps(t.pmf)
	}
	return t.taps
}

// tables remembers laws, so that a sweep rounds each once for each engine.
type tables struct {
	known   map[tableKey]*table
	entries int
}

type tableKey struct {
	law  string
	unit float64
}

// maxEntries bounds the cache at about 16 MB beyond the tables in use.
const maxEntries = 1 << 19

// get returns a table with at least n entries. Errors name the study key.
func (ts *tables) get(key string, law dist.Law, unit float64, n int) (*table, error) {
	id := tableKey{law.String(), unit}
	t := ts.known[id]
	if t == nil {
		if ts.known == nil || ts.entries > maxEntries {
			*ts = tables{known: map[tableKey]*table{}}
		}
		t = &table{lattice: law.OnLattice(unit)}
		ts.known[id] = t
	}
	before := len(t.pmf)
	if err := t.grow(n); err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	ts.entries += len(t.pmf) - before
	return t, nil
}
