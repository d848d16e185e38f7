package input

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// SumTolerance is how far from 1 a sum of probabilities may be.
const SumTolerance = 1e-9

// Normalised returns probabilities scaled to sum to 1 as nearly as floating
// point allows, if they come within SumTolerance of it.
func Normalised(probs []float64) ([]float64, error) {
	sum := floats.SumCompensated(probs)
	if !(math.Abs(sum-1) <= SumTolerance) {
		return nil, fmt.Errorf("sum to %s; they need to sum to 1, within 1e-9", FormatNumber(Tidy(sum)))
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

// DataKeys are the keys of a distribution that is read from a file, in the order of its text.
var DataKeys = strings.Fields(`file sheet encoding column per decimal date_order time_zone from to where leave_out claim_id
	date_column amount_column multiply inflation exposure accept observed`)

// Sample is observed data. Its text is a digest, which tells samples apart
// without spelling them out.
type Sample struct {
	Values []float64 // each once, rising
	Shares []float64
	Count  int
	text   string
}

// NewSample tallies observations. Their order plays no part.
func NewSample(observed []float64) *Sample {
	s := &Sample{Count: len(observed)}
	hash := sha256.New()
	bytes := make([]byte, 0, 1<<12)
	sorted := sortedCopy(observed)
	s.Values, s.Shares = sorted[:0], make([]float64, 0, len(sorted))
	for _, x := range sorted {
		if len(s.Values) == 0 || x != s.Values[len(s.Values)-1] {
			s.Values, s.Shares = append(s.Values, x), append(s.Shares, 0)
		}
		s.Shares[len(s.Shares)-1]++
		if bytes = binary.BigEndian.AppendUint64(bytes, math.Float64bits(x+0)); len(bytes) == cap(bytes) {
			hash.Write(bytes)
			bytes = bytes[:0]
		}
	}
	hash.Write(bytes)
	if 2*len(s.Values) < len(sorted) { // so that a sample with few values does not keep the room of all its observations
		s.Values, s.Shares = slices.Clone(s.Values), slices.Clone(s.Shares)
	}
	floats.Scale(1/float64(len(observed)), s.Shares)
	s.text = fmt.Sprintf(`"%d values, digest %x"`, len(observed), hash.Sum(nil)[:8])
	return s
}

func (s *Sample) String() string { return s.text }

// CommonDivisor returns the greatest number of which two amounts are both whole
// multiples, but for the noise of binary arithmetic. It reports false if there is
// none of at least some size. Every number divides 0.
func CommonDivisor(a, b, least float64) (float64, bool) {
	a, b = max(a, b), min(a, b)
	if b == 0 {
		return a, a == 0 || a >= least
	}
	divisor, remainder := a, b
	for remainder >= least*(1-1e-6) { // Euclid's algorithm
		divisor, remainder = remainder, math.Abs(math.Remainder(divisor, remainder))
	}
	divisor = a / math.Round(a/divisor)
	multiple := Snap(b / divisor)
	return divisor, divisor >= least*(1-1e-6) && multiple == math.Trunc(multiple)
}

// Grain is a lattice step so fine that rounding to it changes no amount.
const Grain = 0x1p-200
