package backward

import (
	"math"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/kernel"
)

// fourierState keeps account of the noise that Fourier transforms add to each row.
//
// Their error is absolute, so it can swamp a small probability. A period only averages
// values, so the noise of the periods adds up and does not grow. A row that ends too close
// to its noise is computed again, term by term.
type fourierState struct {
	allowed []bool // by row; empty if the pass does not check the noise
	refused []bool // for the next run

	periodNoise, totalNoise []float64 // in this period, and since the horizon
	workers                 []kernel.Fourier
}

// allow lets so many rows use transforms.
func (s *fourierState) allow(rows int) {
	s.refused = append(s.refused[:0], make([]bool, rows)...)
	if len(s.workers) < rows {
		s.workers = make([]kernel.Fourier, rows)
	}
	s.restart()
}

func (s *fourierState) restart() {
	s.allowed = s.allowed[:0]
	for _, refused := range s.refused {
		s.allowed = append(s.allowed, !refused)
	}
	s.periodNoise = append(s.periodNoise[:0], make([]float64, len(s.refused))...)
	s.totalNoise = append(s.totalNoise[:0], make([]float64, len(s.refused))...)
}

func (s *fourierState) endPeriod(f *measure.Functionals) {
	for r, noise := range s.periodNoise {
		s.totalNoise[r] += noise
		if f.Rows[r].Kind == measure.RuinTime {
			s.totalNoise[r] += s.totalNoise[f.Rows[r].From]
		}
	}
	clear(s.periodNoise)
}

// accept reports whether some rows stand clear of their noise, and adds that of the second
// moment to a relative error. If they do not, it refuses transforms to what they draw on.
func (s *fourierState) accept(f *measure.Functionals, rows []float64, relativeError *float64) bool {
	if len(s.totalNoise) == 0 || slices.Max(s.totalNoise) == 0 {
		return true
	}
	accepted := true
	relativeNoise := make([]float64, len(rows))
	for r, value := range rows {
		if s.totalNoise[r] != 0 {
			relativeNoise[r] = s.totalNoise[r] / math.Abs(value)
		}
		lower := f.LowerMoments(r) // a moment takes in their noise
		worst := slices.Max(relativeNoise[r-lower:r+1]) * float64(1+lower)
		tooNoisy := !(worst <= f.Accuracy/10)
		if r == 1 && len(f.SDs) > 0 {
			*relativeError += worst
			tooNoisy = tooNoisy || worst > 0 && f.Cancels(rows[0], rows[1], *relativeError)
		}
		if !tooNoisy {
			continue
		}
		accepted = false
		for i := r - lower; i <= r; i++ {
			s.refused[i] = true
		}
		if f.Rows[r].Kind == measure.RuinTime {
			s.refused[f.Rows[r].From] = true
		}
	}
	return accepted
}
