// Package schedule holds the tables of the schedule strategy: the barrier down to which the surplus is paid at the
// end of each period, by phase and band of surplus.
//
// A row applies from its own period, phase and surplus up to the period, phase and surplus of the next row. So a
// table need list only the places at which something changes.
package schedule

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// The columns of a table in a file.
const (
	PeriodColumn  = "period"
	PhaseColumn   = "phase"
	FromColumn    = "surplus_from"
	BarrierColumn = "barrier"
)

// MaxRows is the limit on the rows of a file.
const MaxRows = 20_000_000

// The values that the columns take.
var (
	Periods  = input.Counts(1, 1e6)
	Phases   = input.Counts(1, 1e6+1)
	Barriers = input.Levels
)

// Row is the barrier of one band. Periods and phases count from 1.
type Row struct {
	Period, Phase int
	From          float64 // the least surplus of the band
	Barrier       float64 // +Inf pays nothing
	// Weight is 1 in a user's table. Under unit = "auto", a barrier between lattice points
	// becomes several rows of one band, whose weights sum to 1 and may be negative.
	Weight float64
}

// Table is a list of rows in order of period, phase and band. It does not change once it is made.
type Table struct {
	rows    []Row
	digest  string
	amounts []float64
	phases  int
}

func byPlace(a, b Row) int {
	return cmp.Or(cmp.Compare(a.Period, b.Period), cmp.Compare(a.Phase, b.Phase), cmp.Compare(a.From, b.From))
}

// New returns the table with the given rows, which may be in any order. It sorts and keeps the slice.
func New(rows []Row) *Table {
	slices.SortStableFunc(rows, byPlace)
	t := &Table{rows: rows}
	hash := sha256.New()
	var bytes []byte
	for _, r := range rows {
		bytes = bytes[:0]
		for _, x := range [...]float64{float64(r.Period), float64(r.Phase), r.From, r.Barrier, r.Weight} {
			bytes = binary.BigEndian.AppendUint64(bytes, math.Float64bits(x+0))
		}
		hash.Write(bytes)
		t.phases = max(t.phases, r.Phase)
		t.amounts = append(t.amounts, r.From, r.Barrier)
	}
	t.digest = string(hash.Sum(nil))
	t.amounts = slices.DeleteFunc(t.amounts, func(x float64) bool { return x == 0 || math.IsInf(x, 1) })
	slices.Sort(t.amounts)
	t.amounts = slices.Clone(slices.Compact(t.amounts))
	return t
}

// OfList returns the table of one barrier for each period.
func OfList(barriers []float64) *Table {
	var rows []Row
	for i, barrier := range barriers {
		if i == 0 || barrier != barriers[i-1] {
			rows = append(rows, Row{Period: i + 1, Phase: 1, Barrier: barrier, Weight: 1})
		}
	}
	return New(rows)
}

// Check reports the first fault in a user's table.
func (t *Table) Check() error {
	if len(t.rows) == 0 {
		return errors.New("has no rows")
	}
	var last Row
	for i, r := range t.rows {
		switch {
		case !Periods.Holds(float64(r.Period)) || !Phases.Holds(float64(r.Phase)) || !input.NonNegative.Holds(r.From) || !Barriers.Holds(r.Barrier):
			return fmt.Errorf("has the barrier %s for %s; periods and phases count from 1, and amounts need to be 0 or more", notation.Format(r.Barrier), r.place())
		case i == 0 && r.Period > 1:
			return fmt.Errorf("starts at period %d; it needs period 1, where a barrier of inf pays nothing", r.Period)
		case r.Period > last.Period && r.Phase > 1:
			return fmt.Errorf("has no row for phase 1 in period %d; a period that is listed needs all its barriers", r.Period)
		case byPlace(r, last) == 0:
			return fmt.Errorf("has two rows for %s; remove one", r.place())
		}
		last = r
	}
	return nil
}

func (r Row) place() string {
	return fmt.Sprintf("period %d, phase %d and %s %s", r.Period, r.Phase, FromColumn, notation.Format(r.From))
}

// Rows returns the rows. Do not modify them.
func (t *Table) Rows() []Row { return t.rows }

// Digest is equal for tables with the same rows.
func (t *Table) Digest() string { return t.digest }

// Amounts returns the distinct finite amounts above 0 in the table, in rising order. Do not modify them.
func (t *Table) Amounts() []float64 { return t.amounts }

// Phases returns the highest phase that is listed.
func (t *Table) Phases() int { return t.phases }

// LastPeriod returns the period from which nothing changes.
func (t *Table) LastPeriod() int { return t.rows[len(t.rows)-1].Period }

// InPeriod returns the rows that hold in a period.
func (t *Table) InPeriod(period int) []Row {
	return lastRun(t.rows, period, func(r *Row) int { return r.Period })
}

// At returns the rows that hold in a period and phase.
func (t *Table) At(period, phase int) []Row {
	return lastRun(t.InPeriod(period), phase, func(r *Row) int { return r.Phase })
}

// lastRun returns the rows with the greatest key that does not exceed most. The rows must be in order of key.
func lastRun(rows []Row, most int, key func(*Row) int) []Row {
	end := sort.Search(len(rows), func(i int) bool { return key(&rows[i]) > most })
	start := sort.Search(end, func(i int) bool { return key(&rows[i]) == key(&rows[end-1]) })
	return rows[start:end]
}

// ByPhase splits rows of a table into runs that each have one period and one phase, and yields the runs.
func ByPhase(rows []Row) iter.Seq[[]Row] {
	return func(yield func([]Row) bool) {
		for len(rows) > 0 {
			n := 1
			for n < len(rows) && rows[n].Period == rows[0].Period && rows[n].Phase == rows[0].Phase {
				n++
			}
			if !yield(rows[:n]) {
				return
			}
			rows = rows[n:]
		}
	}
}
