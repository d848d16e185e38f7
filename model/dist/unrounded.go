package dist

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/total"
)

// Unrounded describes a distribution without any lattice, as the sum of a random number of independent terms. The
// number of terms is always 1 unless the distribution is compound.
type Unrounded struct {
	// Counts holds each possible number of terms, in rising order, and CountProbs holds their probabilities.
	Counts, CountProbs []float64
	// Term is the distribution of one term.
	Term Law
	// Atoms holds the values that a term takes with a positive probability, in rising order, and AtomProbs holds
	// those probabilities.
	Atoms, AtomProbs []float64
	// Survival describes the continuous part of a term: it returns the probability that the term is above x and is
	// none of Atoms. It is nil if there is no continuous part.
	Survival func(x float64) float64
}

// Unrounded returns the distribution with its limits applied, but without the rounding of its terms. It returns an
// error if a compound sum is a part of a mixture or of another sum.
func (l Law) Unrounded() (Unrounded, error) {
	if err := l.Err(); err != nil {
		return Unrounded{}, err
	}
	u := Unrounded{Counts: []float64{1}, CountProbs: []float64{1}, Term: l}
	if c, isSum := l.def.shape.(compound); isSum {
		counts, err := c.countAtoms()
		if err != nil {
			return Unrounded{}, err
		}
		if l.def.positive {
			delete(counts, 0)
		}
		u.Term = Law{c.size}
		u.Counts, u.CountProbs = sorted(counts)
		if len(u.Counts) == 0 {
			return Unrounded{}, errNeverPositive
		}
		floats.Scale(1/floats.SumCompensated(u.CountProbs), u.CountProbs)
	}
	term, err := u.Term.def.decompose(math.Inf(1))
	if err != nil {
		return Unrounded{}, err
	}
	if l.def.positive && u.Term != l && term.atoms[0] > 0 {
		return Unrounded{}, errors.New("is a sum with positive = true whose terms can be 0; give positive = true to its size too")
	}
	u.Atoms, u.AtomProbs = sorted(term.atoms)
	if len(term.curves) > 0 {
		u.Survival = term.survival
	}
	return u, nil
}

func sorted(atoms map[float64]float64) (values, probs []float64) {
	for _, x := range slices.Sorted(maps.Keys(atoms)) {
		if atoms[x] > total.Negligible {
			values, probs = append(values, x), append(probs, atoms[x])
		}
	}
	return values, probs
}

// maxUnroundedAtoms keeps the list of a distribution's values under a gigabyte or so.
const maxUnroundedAtoms = 2e7

// countAtoms returns a weight in proportion to the probability of each number of claims. For a discrete count it
// lists only the numbers that are not negligible, so it can take a mean too large for [total.CountProbabilities].
func (c compound) countAtoms() (map[float64]float64, error) {
	atoms := map[float64]float64{}
	if a, ok := c.claims.shape.(atomic); ok && a.atoms.count() <= maxUnroundedAtoms {
		_, err := a.walk(c.claims.apply(countGrid), func(n, weight float64) { atoms[n] += weight })
		if c.claims.positive {
			delete(atoms, 0)
		}
		return atoms, err
	}
	counts, err := total.CountProbabilities(c.count())
	for n, p := range counts {
		atoms[float64(n)] = p
	}
	return atoms, err
}

// decomposition is a distribution as its atoms and its continuous parts.
type decomposition struct {
	atoms  map[float64]float64
	curves []limitedCurve
}

// limitedCurve is the part of a curve that lies under a limit. The probability atLimit of exceeding the limit
// belongs to an atom.
type limitedCurve struct {
	curve                  curve
	weight, limit, atLimit float64
}

func (d decomposition) survival(x float64) (sum float64) {
	for _, c := range d.curves {
		above := 1.0
		if x > 0 && x < c.limit {
			_, above = c.curve.tails(x)
		}
		if x < c.limit {
			sum += c.weight * (above - c.atLimit)
		}
	}
	return sum
}

// add includes another distribution, as a part of a mixture that has the given weight.
func (d *decomposition) add(other decomposition, weight float64) {
	for x, p := range other.atoms {
		d.atoms[x] += weight * p
	}
	for _, c := range other.curves {
		c.weight *= weight
		d.curves = append(d.curves, c)
	}
}

// decompose splits the distribution into atoms and continuous parts. The argument is the limit of any enclosing
// mixture.
func (d *definition) decompose(limit float64) (decomposition, error) {
	limit = min(limit, d.limit)
	found := decomposition{atoms: map[float64]float64{}}
	weight := 1.0 // the factor that makes the probabilities sum to 1
	switch s := d.shape.(type) {
	case atomic:
		if s.atoms.count() > maxUnroundedAtoms {
			return found, fmt.Errorf("takes more than %.0f separate values; use a continuous law", maxUnroundedAtoms)
		}
		var sum numeric.KahanSum
		for x, w := range s.atoms.all() {
			found.atoms[min(x, limit)] += w
			sum.Add(w)
		}
		weight = 1 / sum.Value
	case continuous:
		c := limitedCurve{curve: s.curve, weight: 1, limit: limit}
		if !math.IsInf(limit, 1) {
			_, c.atLimit = s.tails(grid{unit: 1}, limit)
			found.atoms[limit] = c.atLimit
		}
		found.curves = []limitedCurve{c}
	case mixture:
		for _, part := range s {
			inner, err := part.def.decompose(limit)
			if err != nil {
				return found, err
			}
			found.add(inner, part.weight)
		}
	default:
		return found, errors.New("has a compound law within a mixture or another sum, which needs a numeric unit")
	}
	if d.positive {
		delete(found.atoms, 0)
		_, probs := sorted(found.atoms)
		weight = 1 / (floats.SumCompensated(probs) + found.survival(0))
	}
	if math.IsInf(weight, 1) {
		return found, errNeverPositive
	}
	scaled := decomposition{atoms: map[float64]float64{}}
	scaled.add(found, weight)
	return scaled, nil
}
