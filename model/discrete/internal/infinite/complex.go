package infinite

import (
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
)

// quotient returns a / b. It is quicker than complex division when b is real.
func quotient(a, b complex128) complex128 {
	if imag(b) == 0 {
		return complex(real(a)/real(b), imag(a)/real(b))
	}
	return a / b
}

// splitComplex is a complex vector that is stored as separate real and imaginary parts, so that the real kernels
// can work on it. For a real vector, im is nil.
type splitComplex struct{ re, im []float64 }

func newSplitComplex(n int, isComplex bool) splitComplex {
	if isComplex {
		return splitComplex{make([]float64, n), make([]float64, n)}
	}
	return splitComplex{re: make([]float64, n)}
}

func (v splitComplex) at(i int) complex128 {
	if v.im == nil {
		return complex(v.re[i], 0)
	}
	return complex(v.re[i], v.im[i])
}

func (v splitComplex) part(s lattice.Span) splitComplex {
	if v.im == nil {
		return splitComplex{re: v.re[s.Lo:s.Hi]}
	}
	return splitComplex{v.re[s.Lo:s.Hi], v.im[s.Lo:s.Hi]}
}

func (v splitComplex) clear() {
	clear(v.re)
	clear(v.im)
}

// addScaled adds w × src to the entries of v, starting at the index from.
func (v splitComplex) addScaled(from int, w complex128, src splitComplex) {
	add := func(dst []float64, w float64, src []float64) {
		if dst != nil && w != 0 {
			kernel.AddScaled(dst[from:], w, src)
		}
	}
	add(v.re, real(w), src.re)
	add(v.re, -imag(w), src.im)
	add(v.im, real(w), src.im)
	add(v.im, imag(w), src.re)
}

func (v splitComplex) set(i int, z complex128) {
	v.re[i] = real(z)
	if v.im != nil {
		v.im[i] = imag(z)
	}
}

// dot returns the sum of v[i] × x[from + i].
func (v splitComplex) dot(x splitComplex, from int) complex128 {
	dot := func(a, b []float64) float64 {
		if len(a) == 0 || b == nil {
			return 0
		}
		return floats.Dot(a, b[from:][:len(a)])
	}
	return complex(dot(v.re, x.re)-dot(v.im, x.im), dot(v.re, x.im)+dot(v.im, x.re))
}
