package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

// Arrivals is a Markovian arrival process. NoClaim[i][j] is the probability that a period leads from phase i to
// phase j without a claim, and Claim[i][j] is the probability that it does so with a claim. So row i of the two
// matrices together sums to 1. In continuous time the entries are rates, and the diagonal of NoClaim is negative,
// so that each row of the two together sums to 0.
type Arrivals struct {
	NoClaim, Claim [][]float64
	Start          []float64 // the probability of starting in each phase; nil for the stationary distribution
}

// Stationary returns the long-run share of the periods spent in each phase. It solves the balance equations π Q =
// 0, with the first equation replaced by Σ π = 1, where Q is the generator of the phases. It returns an error if
// the shares depend on the starting phase. The matrices must be valid.
func (a *Arrivals) Stationary() ([]float64, error) {
	const (
		singular = 1e13  // a condition number above this means that the equations have no unique solution
		noise    = 1e-15 // a share below this is the rounding error on a transient phase
	)
	n := len(a.Claim)
	balance, one := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for i := range n {
		leaving := 0.0
		for j := range n {
			if p := a.NoClaim[i][j] + a.Claim[i][j]; j != i {
				balance.Set(j, i, p)
				leaving += p
			}
		}
		balance.Set(i, i, -leaving)
	}
	balance.SetRow(0, slices.Repeat([]float64{1}, n))
	one.SetVec(0, 1)
	var shares mat.VecDense
	if err := shares.SolveVec(balance, one); err != nil || mat.Cond(balance, 1) > singular {
		return nil, errors.New("the phases fall into groups that never meet")
	}
	out := shares.RawVector().Data
	for i, p := range out {
		if p < noise {
			out[i] = 0
		}
	}
	return out, nil
}

// spec returns the arrivals as the table that a study would give, or nil if there are none.
func (a *Arrivals) spec() map[string]any {
	if a.NoClaim == nil && a.Claim == nil && a.Start == nil {
		return nil
	}
	table := map[string]any{"start": "stationary"}
	if a.Start != nil {
		table["start"] = a.Start
	}
	if a.NoClaim != nil {
		table["no_claim"] = a.NoClaim
	}
	if a.Claim != nil {
		table["claim"] = a.Claim
	}
	return table
}

func arrivalsKey(name string) Key {
	return tableKey(name, "{ no_claim = [[...]], claim = [[...]], start = [...] }", func(s *Scenario) *Arrivals { return &s.Arrivals },
		(*Arrivals).spec, func(table map[string]any) (Arrivals, error) {
			var problems input.Problems
			problems.AddUnknown("", table, "no_claim", "claim", "start")
			return Arrivals{
				NoClaim: optional(&problems, table, "no_claim", input.Finite.ReadSquare),
				Claim:   optional(&problems, table, "claim", input.NonNegative.ReadSquare),
				Start: optional(&problems, table, "start", func(v any) ([]float64, error) {
					if word, _ := notation.Word(v); word == "stationary" {
						return nil, nil
					}
					return input.ReadList(v, `"stationary" or a list of probabilities`, input.Probability.Read)
				}),
			}, problems.Err()
		})
}

func premiumKey(name string) Key {
	many := amountsKey(name, func(s *Scenario) *[]float64 { return &s.Premiums })
	many.Needs = "a list by phase or by number of contracts"
	return eitherKey(moneyKey(name, func(s *Scenario) *float64 { return &s.Premium }), many, func(s *Scenario) { s.Premiums = nil })
}

func claimSizeKey(name string) Key {
	many := listKey(name, "a list by phase or matrix by transition", func(s *Scenario) *[][]dist.Law { return &s.ClaimSizes },
		func(v any) ([]dist.Law, error) {
			if _, isList := notation.List(v); !isList {
				v = []any{v}
			}
			return input.ReadList(v, "a list of distributions", func(v any) (dist.Law, error) { return dist.New(v), nil })
		},
		func(row []dist.Law) error {
			if len(row) == 1 {
				return row[0].Err()
			}
			_, err := input.ReadList(row, "a list of distributions", func(v any) (any, error) { return nil, v.(dist.Law).Err() })
			return err
		})
	many.get = func(s *Scenario) any {
		if s.ClaimSizes == nil {
			return nil
		}
		rows := make([]any, len(s.ClaimSizes))
		for i, row := range s.ClaimSizes {
			rows[i] = row
			if len(row) == 1 {
				rows[i] = row[0]
			}
		}
		return rows
	}
	return eitherKey(lawKey(name, func(s *Scenario) *dist.Law { return &s.ClaimSize }), many, func(s *Scenario) { s.ClaimSizes = nil })
}

// PremiumIn returns the premium of a period that starts in a phase of Arrivals.
func (s *Scenario) PremiumIn(phase int) float64 {
	if s.Premiums != nil {
		return s.Premiums[phase]
	}
	return s.Premium
}

// ClaimSizeOn returns the distribution of a claim that leads from one phase to another.
func (s *Scenario) ClaimSizeOn(from, to int) dist.Law {
	if s.ClaimSizes == nil {
		return s.ClaimSize
	}
	return s.ClaimSizes[from][min(to, len(s.ClaimSizes[from])-1)]
}

func (v *validation) leastPremium() float64 {
	if len(v.Premiums) > 0 {
		return slices.Min(v.Premiums)
	}
	return v.Premium
}

// arrivals checks the matrices of the arrivals, and the premiums and claim sizes that are given by phase.
func (v *validation) arrivals() {
	a := &v.Arrivals
	phases := len(a.Claim)
	byPhase := func(key string, n int) {
		if phases == 0 {
			v.problems.Jointf(key, "arrivals", "can be a list only under Markovian arrivals; give one value, or give arrivals")
		} else if n != phases {
			v.problems.Jointf(key, "arrivals", "has %d items; it needs one for each of the %d phases", n, phases)
		}
	}
	if v.Premiums != nil && !v.hasPortfolio() {
		byPhase("premium", len(v.Premiums))
	}
	for i, premium := range v.Premiums {
		v.grossPremium("premium."+strconv.Itoa(i+1), premium)
	}
	if v.ClaimSizes != nil {
		byPhase("claim_size", len(v.ClaimSizes))
	}
	for i, row := range v.ClaimSizes {
		key := "claim_size." + strconv.Itoa(i+1)
		if len(row) != 1 {
			byPhase(key, len(row))
		}
		for _, law := range row {
			v.size(key, law)
		}
	}
	if a.spec() == nil || v.faulty("arrivals") {
		return
	}
	if a.Claim == nil || len(a.NoClaim) != phases {
		v.problems.Addf("arrivals", "needs both no_claim and claim, as square matrices of the same size")
		return
	}
	for i := range phases {
		total, scale, others := 1.0, 1.0, a.NoClaim[i]
		if v.Time == Continuous {
			total, scale, others = 0, -a.NoClaim[i][i], slices.Delete(slices.Clone(others), i, i+1)
		}
		switch sum := floats.SumCompensated(slices.Concat(a.NoClaim[i], a.Claim[i])); {
		case !(math.Abs(sum-total) <= input.SumTolerance*scale):
			v.problems.Jointf("arrivals", "time", "row %d of no_claim and claim together sums to %s; in %s time it needs to sum to %v, within 1e-9",
				i+1, notation.Format(notation.Tidy(sum)), v.Time, total)
		case slices.ContainsFunc(others, func(x float64) bool { return x < 0 }):
			v.problems.Jointf("arrivals", "time", "row %d of no_claim has a negative entry, which only a diagonal of rates may have", i+1)
		}
	}
	if v.Time == Continuous && slices.Max(slices.Concat(a.Claim...)) == 0 {
		v.problems.Jointf("arrivals.claim", "time", "is all zeros; it needs some rate above 0")
	}
	if a.Start != nil {
		byPhase("arrivals.start", len(a.Start))
		_, err := input.Normalised(a.Start)
		v.problems.Add("arrivals.start", err)
	}
	if forever := math.IsInf(v.Horizon, 1); (a.Start == nil || forever) && !v.faulty("arrivals") {
		if _, err := a.Stationary(); err != nil && forever {
			v.problems.Jointf("horizon", "arrivals", "inf is not supported with these arrivals, because %v; study each group by itself", err)
		} else if err != nil {
			v.problems.Add("arrivals.start", fmt.Errorf("cannot be stationary, because %w; give the chance of each phase", err))
		}
	}
}

// faulty reports whether a fault has already been found in a key or in any part of the key.
func (v *validation) faulty(key string) bool {
	return slices.ContainsFunc(v.problems, func(p input.Problem) bool { return notation.Within(p.Key, key) })
}
