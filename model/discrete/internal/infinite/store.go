package infinite

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// store provides the memory for the reduced rows of an elimination, which can take gigabytes. Getting fresh memory
// from the system costs more than the arithmetic that is done on it, so each elimination reuses the memory of the
// previous one.
type store struct {
	pieces [][]float64
	inUse  int       // the number of pieces in use
	free   []float64 // the unused end of the last piece in use
	size   int       // the total length of the pieces
}

// reset makes all the memory available again.
func (s *store) reset() { s.inUse, s.free = 0, nil }

// take returns room for n values. The room is not cleared.
func (s *store) take(n int) []float64 {
	const largestPiece = 1 << 22 // The store grows by half at a time, but leaves at most these 32 MB unused.
	for n > len(s.free) {
		if s.inUse == len(s.pieces) {
			size := max(n, min(s.size/2, largestPiece))
			s.pieces, s.size = append(s.pieces, lattice.Zeros[float64](size)), s.size+size
		}
		s.free = s.pieces[s.inUse]
		s.inUse++
	}
	values := s.free[:n:n]
	s.free = s.free[n:]
	return values
}

// takeVector is [store.take] for a vector that may be complex.
func (s *store) takeVector(n int, isComplex bool) splitComplex {
	if isComplex {
		return splitComplex{s.take(n), s.take(n)}
	}
	return splitComplex{re: s.take(n)}
}

// zeros returns a vector of n zeros.
func (s *store) zeros(n int, isComplex bool) splitComplex {
	v := s.takeVector(n, isComplex)
	v.clear()
	return v
}

// keep returns a copy of a vector.
func (s *store) keep(v splitComplex) splitComplex {
	kept := s.takeVector(len(v.re), v.im != nil)
	copy(kept.re, v.re)
	copy(kept.im, v.im)
	return kept
}
