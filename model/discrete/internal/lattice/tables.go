package lattice

import (
	"math"
	"math/bits"
	"sync"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/kernel"
	aggregate "github.com/finetti/finetti/model/internal/total"
)

// Tables is a cache, so that each engine of a sweep rounds a distribution only once.
// No value and no estimate depends on what it holds.
type Tables map[tableID]*Table

type tableID struct {
	key         string // of the study, for errors
	law         string
	unit        float64
	firstLength int
	prepared    bool // it is a total that unit = "auto" has rounded
}

// countKey is the key of a table that sums a number of claims.
const countKey = "claim_count"

const (
	usualFirstLength = 256
	// preparedFirstLength is shorter, as the first lattices of unit = "auto" are very coarse.
	preparedFirstLength = 32
)

// A new table empties the cache if it holds more than this.
const (
	maxTables  = 256
	maxEntries = 1 << 23
)

// Get returns the table of a distribution, which some key of the study gives.
func (ts Tables) Get(key string, law dist.Law, unit float64) *Table {
	id := tableID{key: key, law: law.String(), unit: unit, firstLength: usualFirstLength}
	if _, ok := law.Spec().(aggregate.Prepared); ok {
		id.firstLength = preparedFirstLength
		id.prepared = true
	}
	return ts.find(id, law.OnLattice(unit))
}

// SizedFor returns a table of the same distribution for n levels. A long sum of
// claims is so costly that it starts at about that length, and does not double its way there.
func (ts Tables) SizedFor(t *Table, n int) *Table {
	const long = 1 << 15
	n = min(n, t.Most+1)
	if t.Key() != countKey || n < long {
		return t
	}
	id := t.id
	id.firstLength = kernel.RoundUp(n, 1<<(bits.Len(uint(n))-3))
	return ts.find(id, t.Lattice)
}

func (ts Tables) find(id tableID, law dist.Lattice) *Table {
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
	least, most := law.Support()
	ts[id] = &Table{
		id:          id,
		Lattice:     law,
		Least:       Steps(math.Min(least, most), 1),
		Most:        Steps(most, 1),
		recurrences: sync.OnceValues(func() ([]*kernel.Recurrence, []Atom) { return recurrencesOf(law) }),
	}
	return ts[id]
}
