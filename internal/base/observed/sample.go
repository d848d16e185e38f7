// Package observed holds the observations that are read from a data file, and fits a tail to them.
package observed

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// DataKeys are the keys of a distribution that is read from a file, in the order in which a result shows them.
var DataKeys = strings.Fields(`file sheet encoding column per decimal date_order time_zone from to where leave_out claim_id
	date_column amount_column multiply inflation exposure accept observed`)

// Sample is an empirical distribution. Its String method returns a digest, which tells samples
// apart without listing their values.
type Sample struct {
	Values []float64 // the different values, in rising order
	Shares []float64 // the share of the observations that has each value
	Count  int       // the number of observations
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
	if 2*len(s.Values) < len(sorted) { // free the memory that the repeated observations took
		s.Values, s.Shares = slices.Clone(s.Values), slices.Clone(s.Shares)
	}
	floats.Scale(1/float64(len(observed)), s.Shares)
	s.text = fmt.Sprintf(`"%d values, digest %x"`, len(observed), hash.Sum(nil)[:8])
	return s
}

func (s *Sample) String() string { return s.text }
