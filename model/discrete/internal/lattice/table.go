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

// Table is the distribution of an amount Y on the lattice, tabulated as far up as has been needed so far.
//
// A table grows by doubling, and never changes an entry that it already has. So no entry depends on which
// scenarios the engine solved before. If a table cannot grow, it aborts.
type Table struct {
	id      tableID
	Lattice total.Distribution
	// Least and Most are bounds on Y.
	Least, Most int

	pmf      []float64   // P(Y = k)
	survival []float64   // P(Y > k)
	tails    [][]float64 // tails[order][k] is the value of [Table.Tail]

	// These are the forms in which the convolutions take the distribution. Each is made when it is first needed.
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

// IsSum reports whether Y is a total of claims, or an amount that unit = "auto" has rounded as it does a total.
// Such a distribution is costly to tabulate.
func (t *Table) IsSum() bool { return t.id.origin == ofLines || t.id.origin == ofRounded }

// PMF returns P(Y = k) for each k under n.
func (t *Table) PMF(n int) []float64 { return t.grow(n).pmf[:n] }

func (t *Table) grow(n int) *Table {
	if len(t.pmf) < n {
		t.Extend(context.Background(), n)
	}
	return t
}

// Extend makes the table hold at least n entries. The other methods extend a table as they need to, but only this
// one can share the work among idle cores.
func (t *Table) Extend(ctx context.Context, n int) {
	const (
		part      = 1 << 12 // the number of entries that one core computes at a time
		entryCost = 4000    // a rough cost of one entry in multiply-adds, which decides whether to use more cores
	)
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

// tabulateAgain lengthens the table of a distribution that can only be tabulated from its start. It keeps the old
// entries.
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

// Probs returns [Table.Prob] at each of the levels. Do not modify the result.
func (t *Table) Probs(levels Span) []float64 {
	if levels.Lo < 0 || levels.Hi > t.Most+1 {
		return levels.Tabulate(t.Prob)
	}
	return t.grow(levels.Hi).pmf[levels.Lo:levels.Hi]
}

// Survivals returns [Table.Survival] at each of the levels. Do not modify the result.
func (t *Table) Survivals(levels Span) []float64 {
	if levels.Lo < 0 || levels.Hi > t.Most {
		return levels.Tabulate(t.Survival)
	}
	return t.grow(levels.Hi).survival[levels.Lo:levels.Hi]
}

// MassError measures the rounding error of the table. It returns the greatest distance from 1 of P(Y = 0) + ... +
// P(Y = k) + P(Y > k), over all k under n. For a total of many claims, that distance is many times the rounding
// error of one number.
//
// It returns 0 for an amount that unit = "auto" has rounded, since that method's tolerance is far wider than this
// error.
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

// Tail returns the binomial moment E[C(Y - k, order); Y >= k], for any k. It may be +Inf. The moment of order 0 is
// P(Y >= k), and the moment of order 1 is the stop-loss transform E[max(Y - k, 0)].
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

// growTail doubles the table of the tail moments of one order. It asks the distribution for the moments at the new
// end, and works down from there by Pascal's rule, which subtracts nothing.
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

// PracticalMost returns the least value that Y exceeds with a negligible probability, or [Unbounded] if that value
// is not under limit.
func (t *Table) PracticalMost(limit int) int {
	const negligible = 1e-20 // too small to change a probability of 1 in a float64
	for k := range limit {
		if t.Survival(k) < negligible {
			return k
		}
	}
	return Unbounded
}

// Taps returns the probabilities as the weights of a convolution over n levels.
func (t *Table) Taps(n int) *kernel.Taps {
	t.grow(min(n, t.Most+1))
	if t.taps == nil {
		t.taps = kernel.NewTaps(t.pmf)
	}
	return t.taps
}

// Atoms returns the amounts under n that Y can take, with their probabilities. It reports false if there are more
// than limit of them.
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

// Recurrences splits the probabilities into linear recurrences and a few atoms, as
// [dist.Lattice.RecurrencesAndAtoms] does. It returns nil if they have no such form.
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
