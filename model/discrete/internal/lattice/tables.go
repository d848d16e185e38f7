package lattice

import (
	"math"
	"math/bits"
	"strings"
	"sync"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
	"github.com/finetti/finetti/model/internal/total"
)

// Tables is a cache, so that each engine of a sweep tabulates a distribution only once. No value and no estimate
// depends on what the cache holds.
//
// Each of its methods takes the key of the study that gives the distribution. The key only labels the table's errors.
type Tables map[tableID]*Table

type tableID struct {
	key         string
	origin      origin
	text        string // equal only for equal distributions
	unit        float64
	firstLength int
}

// origin says what kind of distribution a table holds.
type origin int

const (
	ofLaw     origin = iota // a distribution that a study gives
	ofCount                 // such a distribution as a number of claims
	ofLines                 // the total claims of a period
	ofRounded               // an amount that unit = "auto" has rounded
)

// A table starts with one of these lengths, and then doubles. The first lattices of unit = "auto" are very coarse, so
// its tables start shorter.
const (
	usualFirstLength   = 256
	roundedFirstLength = 32
)

// The cache is emptied when a table is added, if it already holds more tables or more entries than these. They bound
// its memory, and must be large enough for all the tables of an ordinary scenario.
const (
	maxTables  = 256
	maxEntries = 1 << 23
)

// Get returns the table of a distribution in steps of unit.
func (ts Tables) Get(key string, law dist.Law, unit float64) *Table {
	return ts.OfAmount(key, problem.Amount{Law: law}, unit)
}

// OfAmount returns the table of a claim's size or of a dividend, in steps of unit.
func (ts Tables) OfAmount(key string, amount problem.Amount, unit float64) *Table {
	id := tableID{key, ofLaw, amount.String(), unit, usualFirstLength}
	if amount.Rounded != nil {
		id.origin, id.firstLength = ofRounded, roundedFirstLength
	}
	return ts.find(id, func() total.Distribution { return amount.OnLattice(unit) })
}

// OfCount returns the table of a number of claims.
func (ts Tables) OfCount(key string, count dist.Law) *Table {
	return ts.find(tableID{key, ofCount, count.String(), 1, usualFirstLength}, func() total.Distribution { return count.AsCount() })
}

// OfLines returns the table of a period's total claims, given that it has at least one claim.
func (ts Tables) OfLines(key string, lines []problem.Line, unit float64) *Table {
	var texts []string
	for _, line := range lines {
		texts = append(texts, line.Count.String(), line.Size.String())
	}
	return ts.find(tableID{key, ofLines, strings.Join(texts, "; "), unit, usualFirstLength}, func() total.Distribution {
		var sum total.Lines
		for _, line := range lines {
			sum = append(sum, total.Compound{Count: line.Count.AsCount(), Size: line.Size.OnLattice(unit)})
		}
		return sum
	})
}

// SizedFor returns a table of the same distribution that is suited to n levels. Each doubling of a total of claims
// computes the whole sum again. So a long one gets a new table, which starts at n rounded up to three binary digits.
func (ts Tables) SizedFor(t *Table, n int) *Table {
	const long = 1 << 15 // levels, below which the doublings cost little
	n = min(n, t.Most+1)
	if t.id.origin != ofLines || n < long {
		return t
	}
	id := t.id
	id.firstLength = kernel.RoundUp(n, 1<<(bits.Len(uint(n))-3))
	return ts.find(id, func() total.Distribution { return t.Lattice })
}

// find returns the table with an ID. It calls distribution only if the cache does not hold that table.
func (ts Tables) find(id tableID, distribution func() total.Distribution) *Table {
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
	d := distribution()
	least, most := d.Support()
	ts[id] = &Table{
		id:          id,
		Lattice:     d,
		Least:       Steps(math.Min(least, most), 1),
		Most:        Steps(most, 1),
		recurrences: sync.OnceValues(func() ([]*kernel.Recurrence, []Atom) { return recurrencesOf(d) }),
	}
	return ts[id]
}
