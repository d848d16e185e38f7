package input

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/notation"
)

// SumTolerance is how far from 1 a sum of probabilities may be.
const SumTolerance = 1e-9

// Normalised returns probabilities scaled to sum to 1 as nearly as floating point allows, if their sum is within
// SumTolerance of 1.
func Normalised(probs []float64) ([]float64, error) {
	sum := floats.SumCompensated(probs)
	if !(math.Abs(sum-1) <= SumTolerance) {
		return nil, fmt.Errorf("sum to %s; they need to sum to 1, within 1e-9", notation.FormatNumber(notation.Tidy(sum)))
	}
	return floats.ScaleTo(make([]float64, len(probs)), 1/sum, probs), nil
}

// MaxPhases is the greatest size of a matrix.
const MaxPhases = 500

// ReadSquare returns v as a square matrix, row by row, of numbers within the bounds.
func (b Bounds) ReadSquare(v any) ([][]float64, error) {
	rows, err := ReadList(v, "a square matrix, such as [[0.5, 0.1], [0.2, 0.3]]", b.ReadList)
	switch {
	case err != nil:
		return nil, err
	case len(rows) > MaxPhases:
		return nil, fmt.Errorf("has %d rows; the limit is %d", len(rows), MaxPhases)
	case slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != len(rows) }):
		return nil, fmt.Errorf("needs to be square: it has %d rows, so each needs %[1]d entries", len(rows))
	}
	return rows, nil
}

// NormalisedFor is like [Normalised], and also checks that there is one probability for each of the n items of the
// list named of. An n of 0 stands for a list that could not be read, whose length is not known.
func NormalisedFor(probs []float64, of string, n int) ([]float64, error) {
	if n > 0 && len(probs) != n {
		return nil, fmt.Errorf("has %d entries but %s has %d; give one for each", len(probs), of, n)
	}
	return Normalised(probs)
}
