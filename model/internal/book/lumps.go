package book

import (
	"cmp"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/dist"
)

// This file lists the heavy atoms of a total whose claims' atoms have no convenient common divisor. It convolves the
// claims' atoms directly, and leaves out the light products. Nothing is lost by that, because whatever is left out
// stays in the total's curve.

// lump is an atom of a sum of claims, with the image that it has on a lattice. The image is what must come off the
// transform's result, so that the atom is not counted twice.
type lump struct {
	Atom
	first int
	image []float64
}

const (
	lightestLump = 1e-12
	mostProducts = 1 << 14 // in one convolution
	mostClaims   = 200     // in a sum whose atoms are listed
)

// lumps returns the heavy atoms of the total up to the lattice's limit. They include the period without a claim.
func (t *Total) lumps(on Lattice) []lump {
	sum := []lump{{Atom{0, 1}, 0, []float64{1}}}
	for _, l := range t.Lines {
		sum = convolve(sum, l.lumps(on), on.Limit)
	}
	return sum
}

func (l *Line) lumps(on Lattice) (sum []lump) {
	few := sort.SearchFloat64s(l.Counts, mostClaims+1)
	left := floats.Sum(l.CountProbs[:few]) // the probability of the counts that are still to come
	if left < lightestLump {
		return nil
	}
	claim := l.claimLumps(on)
	power := []lump{{Atom{0, 1}, 0, []float64{1}}} // the sum of n claims
	for i, n := 0, 0.0; i < few && len(power) > 0 && power[0].Prob*left >= lightestLump; n++ {
		if l.Counts[i] == n {
			sum = append(sum, convolve(power, []lump{{Atom{0, l.CountProbs[i]}, 0, l.CountProbs[i : i+1]}}, on.Limit)...)
			i++
			left = floats.Sum(l.CountProbs[i:few])
		}
		power = convolve(power, claim, on.Limit)
	}
	return merged(sum, on.Limit)
}

// claimLumps returns the atoms of one claim.
func (l *Line) claimLumps(on Lattice) (lumps []lump) {
	for i, amount := range l.Atoms {
		if amount <= on.Limit {
			cell := int(amount / on.Step)
			alone := Line{Unrounded: dist.Unrounded{Atoms: []float64{max(amount-float64(cell)*on.Step, 0)}, AtomProbs: l.AtomProbs[i : i+1]}}
			image := alone.Weights(on.Step, on.Limit, 0, on.PlainAtoms)
			lumps = append(lumps, lump{Atom{amount, l.AtomProbs[i]}, cell + image.First, image.Weights}.trimmed())
		}
	}
	return merged(lumps, on.Limit)
}

// convolve returns the heavy atoms of the sum of two variables, up to a limit. The arguments and the result are in
// order of falling probability.
func convolve(a, b []lump, limit float64) (sum []lump) {
	partners := func(x lump, lightest float64) []lump {
		return b[:sort.Search(len(b), func(j int) bool { return x.Prob*b[j].Prob < lightest })]
	}
	lightest := lightestLump
	for ; ; lightest *= 2 {
		products := 0
		for _, x := range a {
			products += len(partners(x, lightest))
		}
		if products <= max(mostProducts, len(a), len(b)) {
			break
		}
	}
	for _, x := range a {
		for _, y := range partners(x, lightest) {
			if x.Amount+y.Amount > limit {
				continue
			}
			product := lump{Atom{x.Amount + y.Amount, x.Prob * y.Prob}, x.first + y.first, make([]float64, len(x.image)+len(y.image)-1)}
			for j, weight := range y.image {
				floats.AddScaled(product.image[j:][:len(x.image)], weight, x.image)
			}
			sum = append(sum, product.trimmed())
		}
	}
	return merged(sum, limit)
}

// merged joins the lumps whose amounts are equal but for rounding, and puts the heaviest first.
func merged(lumps []lump, limit float64) (distinct []lump) {
	slices.SortFunc(lumps, func(a, b lump) int { return cmp.Compare(a.Amount, b.Amount) })
	for _, next := range lumps {
		if n := len(distinct); n > 0 && next.Amount-distinct[n-1].Amount <= 1e-13*limit {
			distinct[n-1] = distinct[n-1].plus(next)
		} else {
			distinct = append(distinct, next)
		}
	}
	slices.SortStableFunc(distinct, func(a, b lump) int { return cmp.Compare(b.Prob, a.Prob) })
	return distinct
}

func (a lump) plus(b lump) lump {
	first := min(a.first, b.first)
	image := make([]float64, max(a.first+len(a.image), b.first+len(b.image))-first)
	copy(image[a.first-first:], a.image)
	floats.Add(image[b.first-first:][:len(b.image)], b.image)
	return lump{Atom{a.Amount, a.Prob + b.Prob}, first, image}
}

// trimmed drops the ends of the image that are lost in its rounding errors.
func (a lump) trimmed() lump {
	isLost := func(weight float64) bool { return max(weight, -weight) < 1e-17*a.Prob }
	for isLost(a.image[0]) {
		a.first, a.image = a.first+1, a.image[1:]
	}
	for isLost(a.image[len(a.image)-1]) {
		a.image = a.image[:len(a.image)-1]
	}
	return a
}
