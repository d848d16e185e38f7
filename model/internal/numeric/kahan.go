package numeric

// KahanSum is a running sum whose rounding error does not grow with the number of terms. Each addition recovers the
// low digits that it lost, and adds them to the next term. The zero value is an empty sum. For the sum of a whole
// slice, use gonum's floats.SumCompensated.
//
// Kahan, W. (1965). Further remarks on reducing truncation errors. Communications of the ACM 8(1), 40.
type KahanSum struct {
	Value float64
	Lost  float64 // what rounding has so far left out of Value
}

// Add adds a term to the sum.
func (s *KahanSum) Add(term float64) {
	term += s.Lost
	value := s.Value + term
	s.Lost = term - (value - s.Value)
	s.Value = value
}
