package lattice

import (
	"context"
	"math"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/parallel"
	"github.com/finetti/finetti/model/internal/total"
)

// Table is the distribution of an amount Y on the lattice, as far up as has been needed.
//
// It doubles as it grows and keeps what it has, so that no entry depends on which
// scenarios the engine met before. If it cannot grow, it aborts.
type Table struct {
	id      tableID
	Lattice total.Distribution
	// Least and Most are bounds on Y.
	Least, Most int

	pmf      []float64   // P(Y = k)
	survival []float64   // P(Y > k)
	tails    [][]float64 // by order: see [Table.Tail]

	// The forms in which the convolutions take it.
	taps        *kernel.Taps
	recurrences func() ([]*kernel.Recurrence, []Atom)
}

// Atom is an amount with its probability.
type Atom struct {
	Amount int
	Prob   float64
}

// Key returns the key of the study that gives the distribution.
func (t *Table) Key() string { return t.id.key }

// IsSum reports whether Y is the total of a period's claims, which is costly to tabulate.
func (t *Table) IsSum() bool { return t.id.origin == ofLines || t.id.origin == ofRounded }

// PMF returns P(Y = k) for each k under n.
func (t *Table) PMF(n int) []float64 { return t.grow(n).pmf[:n] }

func (t *Table) grow(n int) *Table {
	if len(t.pmf) < n {
		t.Extend(context.Background(), n)
	}
	return t
}

// Extend makes the table hold n entries or more. Unlike a reading that needs them, it can use idle cores.
func (t *Table) Extend(ctx context.Context, n int) {
	const part, entryCost = 1 << 12, 4000
	for len(t.pmf) < n {
		known, length := len(t.pmf), max(2*len(t.pmf), t.id.firstLength)
		t.taps = nil
		law, isLaw := t.Lattice.(dist.Lattice)
		if !isLaw || !law.TablePart(0, nil, nil) {
			t.tabulateAgain(length)
			continue
		}
		for length < n {
			length *= 2
		}
		pmf, survival := make([]float64, length), make([]float64, length)
		parallel.Each(ctx, (length+part-1)/part, entryCost*float64(length-known), func(i, _ int) {
			from, to := i*part, min((i+1)*part, length)
			if from < known {
				copy(survival[from:to], t.survival[from:])
				from += copy(pmf[from:to], t.pmf[from:])
			}
			if from < to {
				law.TablePart(from, pmf[from:to], survival[from:to])
			}
		})
		t.pmf, t.survival = pmf, survival
	}
}

func (t *Table) tabulateAgain(length int) {
	pmf, survival, err := t.Lattice.Table(length)
	if err != nil {
		abort.Withf("%s: %w", t.Key(), err)
	}
	copy(pmf, t.pmf)
	copy(survival, t.survival)
	t.pmf, t.survival = pmf, survival
}

// Prob returns P(Y = k), for any k.
func (t *Table) Prob(k int) float64 {
	if k < 0 || k > t.Most {
		return 0
	}
	return t.grow(k + 1).pmf[k]
}

// Survival returns P(Y > k), for any k.
func (t *Table) Survival(k int) float64 {
	switch {
	case k < 0:
		return 1
	case k >= t.Most:
		return 0
	}
	return t.grow(k + 1).survival[k]
}

// Probs is [Table.Prob] at some levels. Do not modify the result.
func (t *Table) Probs(levels Span) []float64 {
	if levels.Lo < 0 || levels.Hi > t.Most+1 {
		return levels.Tabulate(t.Prob)
	}
	return t.grow(levels.Hi).pmf[levels.Lo:levels.Hi]
}

// Survivals is [Table.Survival] at some levels. Do not modify the result.
func (t *Table) Survivals(levels Span) []float64 {
	if levels.Lo < 0 || levels.Hi > t.Most {
		return levels.Tabulate(t.Survival)
	}
	return t.grow(levels.Hi).survival[levels.Lo:levels.Hi]
}

// MassError returns the most by which P(Y <= k), as the sum of its terms, and P(Y > k) miss 1 for any k under n.
// For a total of many claims that is many times the rounding of one number.
//
// It is 0 for a total that unit = "auto" has rounded, whose lattices are solved far inside the tolerance.
func (t *Table) MassError(n int) (most float64) {
	if t.id.origin == ofRounded {
		return 0
	}
	n = min(n, t.Most+1)
	survival := t.grow(n).survival
	var below numeric.KahanSum
	for k, prob := range t.pmf[:n] {
		below.Add(prob)
		most = max(most, math.Abs(below.Value-1+survival[k]+below.Lost))
	}
	return most
}

// Tail returns the binomial moment E[C(Y - k, order); Y >= k], for any k. It may be
// +Inf. That of order 1 is the stop-loss transform.
func (t *Table) Tail(order, k int) float64 {
	switch {
	case order == 0:
		return t.Survival(k - 1)
	case k < 0: // by Vandermonde's identity
		sum := 0.0
		for i := 0; i <= min(order, -k); i++ {
			sum += numeric.Choose(float64(-k), i) * t.Tail(order-i, 0)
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

// growTail doubles a tail, summing down from the distribution's own values at the new end.
func (t *Table) growTail(order int) {
	known := t.tails[order]
	sums := make([]float64, max(2*len(known), t.id.firstLength))
	running := make([]float64, order+1)
	for j := 1; j <= order; j++ {
		tail, err := t.Lattice.Tail(len(sums), j)
		if err != nil {
			abort.Withf("%s: %w", t.Key(), err)
		}
		running[j] = tail
	}
	t.grow(len(sums))
	for k := len(sums) - 1; k >= len(known); k-- {
		running[0] = t.survival[k]
		for j := order; j > 0; j-- {
			running[j] += running[j-1]
		}
		sums[k] = running[order]
	}
	copy(sums, known)
	t.tails[order] = sums
}

// Mean returns E[Y].
func (t *Table) Mean() float64 { return t.Tail(1, 0) }

// PartialMoment returns E[Y^power; Y >= level].
func (t *Table) PartialMoment(power, level int) float64 {
	tails := make([]float64, power+1)
	for j := range tails {
		tails[j] = t.Tail(j, level)
	}
	return numeric.PowersFromBinomial(tails, float64(level))[power]
}

// PracticalMost returns the value that Y exceeds with a probability under 1e-20, or
// [Unbounded] if that is beyond limit.
func (t *Table) PracticalMost(limit int) int {
	for k := range limit {
		if t.Survival(k) < 1e-20 {
			return k
		}
	}
	return Unbounded
}

// Taps returns the weights of a convolution over n levels.
func (t *Table) Taps(n int) *kernel.Taps {
	t.grow(min(n, t.Most+1))
	if t.taps == nil {
		t.taps = kernel.NewTaps(t.pmf)
	}
	return t.taps
}

// Atoms returns the amounts under n that Y can take, unless there are more than limit.
func (t *Table) Atoms(n, limit int) (atoms []Atom, few bool) {
	for amount, prob := range t.PMF(min(n, t.Most+1)) {
		if prob > 0 {
			atoms = append(atoms, Atom{amount, prob})
		}
		if len(atoms) > limit {
			return nil, false
		}
	}
	return atoms, true
}

// Recurrences returns the linear recurrences that the probabilities obey, if they do, and any atoms beside them.
func (t *Table) Recurrences() ([]*kernel.Recurrence, []Atom) { return t.recurrences() }

func recurrencesOf(d total.Distribution) (recurrences []*kernel.Recurrence, atoms []Atom) {
	law, isLaw := d.(dist.Lattice)
	if !isLaw {
		return nil, nil
	}
	parts, amounts, probs := law.RecurrencesAndAtoms()
	for _, part := range parts {
		recurrences = append(recurrences, kernel.NewRecurrence(part.Start, part.Exit, part.Matrix))
	}
	for i, amount := range amounts {
		atoms = append(atoms, Atom{amount, probs[i]})
	}
	return recurrences, atoms
}
