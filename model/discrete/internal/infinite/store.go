package infinite

import "github.com/finetti/finetti/model/discrete/internal/lattice"

// store holds the entries of reduced rows, which can come to gigabytes. Memory that is new to the process
// costs more than the arithmetic on it, so each elimination takes over that of the one before.
type store struct {
	pieces [][]float64
	inUse  int       // of the pieces
	free   []float64 // the rest of the last of those
	size   int       // of all the pieces
}

// reset frees all that has been taken.
func (s *store) reset() { s.inUse, s.free = 0, nil }

// take returns room for so many values, which holds whatever was last left there.
func (s *store) take(n int) []float64 {
	const largestPiece = 1 << 22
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

// zeros returns a vector of so many.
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
