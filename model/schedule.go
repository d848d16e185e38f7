package model

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"strconv"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/schedule"
)

// BarrierRow is one row of a [BarrierTable]. A row applies from its own period, phase and surplus up to the
// period, phase and surplus of the next row. Nothing is paid while the surplus is under the lowest band.
type BarrierRow struct {
	Period int // from 1; default 1
	// Phase is the phase in which the period ends, from 1; default 1. With waits between claims, the phase is 1
	// more than the number of periods since the last claim, or since the start.
	Phase       int
	SurplusFrom float64 // the least surplus of the band, after any claim
	Barrier     float64 // all surplus above Barrier is paid; +Inf pays nothing
}

// BarrierTable gives the [Schedule] strategy a barrier for each period, phase and band of
// surplus. It does not change once it is made. The zero value is no table.
type BarrierTable struct {
	spec  map[string]any
	table *schedule.Table
	err   error
}

// NewBarrierTable returns the table with the given rows, which may be in any order. The table needs a row for
// period 1, and a row for phase 1 in each period that it lists. [Scenario.Validate] reports any fault.
func NewBarrierTable(rows []BarrierRow) BarrierTable {
	own := make([]schedule.Row, len(rows))
	for i, r := range rows {
		own[i] = schedule.Row{Period: cmp.Or(r.Period, 1), Phase: cmp.Or(r.Phase, 1), From: r.SurplusFrom, Barrier: r.Barrier, Weight: 1}
	}
	table := schedule.New(own)
	return BarrierTable{map[string]any{"observed": schedule.Only(table)}, table, table.Check()}
}

// IsZero reports whether there is no table.
func (t BarrierTable) IsZero() bool { return t.spec == nil }

// Table returns the table as the engines read it, or nil if no table has been chosen from a file of several
// tables.
func (t BarrierTable) Table() *schedule.Table { return t.table }

// Rows returns the rows in order of period, phase and band, or nil if the table has a fault.
func (t BarrierTable) Rows() []BarrierRow {
	if t.IsZero() || t.err != nil {
		return nil
	}
	rows := make([]BarrierRow, len(t.table.Rows()))
	for i, r := range t.table.Rows() {
		rows[i] = BarrierRow{r.Period, r.Phase, r.From, r.Barrier}
	}
	return rows
}

// Spec returns the table as a study would give it.
func (t BarrierTable) Spec() any { return maps.Clone(t.spec) }

// String returns the text of the table's column in a result, with a digest in place of its rows.
func (t BarrierTable) String() string { return notation.Format(t.spec, schedule.Keys...) }

// barriersKey returns the key that takes a list or a table of barriers. It accepts a file of several tables from
// which none is chosen yet, because setting a part of the key later may choose a table.
func barriersKey(name string) Key {
	const needs = `a list of numbers by period, or { file = "..." }`
	return Key{
		Name: name, Type: Text, Needs: needs, Money: true, hasParts: true,
		get: func(s *Scenario) any {
			switch {
			case s.Barriers != nil:
				return s.Barriers
			case !s.BarrierTable.IsZero():
				return s.BarrierTable
			}
			return nil
		},
		set: func(s *Scenario, v any) error {
			switch v := v.(type) {
			case BarrierTable:
				s.Barriers, s.BarrierTable = nil, v
				return nil
			case map[string]any:
				table, err := schedule.Choose(v)
				s.Barriers, s.BarrierTable = nil, BarrierTable{v, table, err}
				return nil
			}
			if _, isNumber := notation.Number(v); isNumber {
				v = []any{v}
			}
			list, err := input.ReadList(v, needs, schedule.Barriers.Read)
			if err == nil {
				s.Barriers, s.BarrierTable = list, BarrierTable{}
			}
			return err
		},
		check: checkBarriers,
	}
}

func checkBarriers(s *Scenario) error {
	switch {
	case s.Barriers != nil && !s.BarrierTable.IsZero():
		return errors.New("is given both as a list and as a table; give only one")
	case len(s.Barriers) > maxHorizon:
		return fmt.Errorf("has %d items; the limit is %d", len(s.Barriers), int(maxHorizon))
	}
	for i, barrier := range s.Barriers {
		if !schedule.Barriers.Holds(barrier) {
			return input.Problems{{Key: strconv.Itoa(i + 1), Text: input.Needs(schedule.Barriers.String(), barrier).Error()}}
		}
	}
	return s.BarrierTable.err
}

// schedule checks the barriers of the schedule strategy. It reports only the first amount that is off the lattice,
// because a table can have thousands of them.
func (v *validation) schedule() {
	if v.faulty("barriers") {
		return
	}
	before := len(v.problems)
	for i := 0; i < len(v.Barriers) && len(v.problems) == before; i++ {
		v.onLattice("barriers."+strconv.Itoa(i+1), v.Barriers[i])
	}
	table := v.BarrierTable.table
	if table == nil {
		if len(v.Barriers) == 0 {
			v.problems.Jointf("barriers", "strategy", "is missing; the schedule strategy needs a list of barriers by period, or a table")
		}
		return
	}
	for i := 0; i < len(table.Amounts()) && len(v.problems) == before; i++ {
		v.onLattice("barriers", table.Amounts()[i])
	}
	switch phases := len(v.Arrivals.Claim); {
	case phases > 0 && table.Phases() > phases:
		v.problems.Jointf("barriers", "arrivals", "has a row for phase %d, but arrivals has only %d", table.Phases(), phases)
	case v.CountedLines() != nil && table.Phases() > 1:
		v.problems.Jointf("barriers", "claim_count", "has a row for phase %d, but under claim_count or lines there is only one", table.Phases())
	}
}
