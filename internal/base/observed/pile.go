package observed

import (
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
)

// Pile is an atom at the top of a sample: an amount that many claims share, as they do when they were
// cut off at a policy limit. Taken as exact, such claims make a fitted tail far too light.
type Pile struct {
	Amount float64
	Claims int
}

// FindPile looks for a pile at the largest value. It also looks just under the largest, because
// costs or a few other policies can put some claims above the usual limit. Amounts that are
// rounded coarsely have ties too, but their ties become fewer as the amounts rise.
func FindPile(sample *Sample) (Pile, bool) {
	const (
		several = 3 // ties that are a pile at the largest value, if the next value has fewer
		many    = 5 // ties that are always a pile at the largest value
	)
	claimsAt := func(i int) int {
		if i < 0 {
			return 0
		}
		return int(math.Round(sample.Shares[i] * float64(sample.Count)))
	}
	beyond := 0
	for i, amount := range slices.Backward(sample.Values) {
		ties, standsOut := claimsAt(i), claimsAt(i) > claimsAt(i-1)
		if beyond == 0 && (ties >= many || ties >= several && standsOut) || ties >= many && standsOut && ties > 2*beyond {
			return Pile{amount, ties}, true
		}
		beyond += ties
	}
	return Pile{}, false
}

// IsUncensored reports whether a request would take the pile's claims for exact excesses,
// without the study having said that they are.
func (p Pile) IsUncensored(r TailRequest) bool {
	return p.Amount > r.Above && (r.CensoredAt == 0 || p.Amount < r.CensoredAt) && !r.PileIsExact
}

func (p Pile) Error() string {
	return fmt.Sprintf("%d of the largest claims are exactly %s, as under a policy limit, which would make the fitted tail too light; "+
		"if they were cut off there, write censored_at = %[2]s, and if these are their true amounts, censored_at = inf", p.Claims, notation.Format(p.Amount))
}
