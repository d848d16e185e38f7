package numeric

import (
	"math"
	"math/cmplx"
)

// Expm1 returns exp(z) - 1. Like [math.Expm1], it keeps its relative precision where z is near 0.
func Expm1(z complex128) complex128 {
	half := math.Sin(imag(z) / 2)
	return complex(math.Expm1(real(z))*math.Cos(imag(z))-2*half*half, math.Exp(real(z))*math.Sin(imag(z)))
}

// Log1p returns log(1 + z). Like [math.Log1p], it keeps its relative precision where z is near 0.
func Log1p(z complex128) complex128 {
	if real(z) < -0.5 {
		return cmplx.Log(1 + z)
	}
	return complex(math.Log1p(real(z)*(2+real(z))+imag(z)*imag(z))/2, math.Atan2(imag(z), 1+real(z)))
}
