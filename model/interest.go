package model

import (
	"fmt"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// Return is the distribution of the return on investments in one period, such as 0.03 for 3%. It is drawn afresh in
// each period, independently of the claims. Unlike a claim it may be negative. The zero value earns nothing.
type Return struct {
	// With an SD above 0 the return is normal. Otherwise it is always Mean.
	Mean, SD float64
	// Values and Probs list the possible returns, in place of Mean and SD.
	Values, Probs []float64

	isTable bool // a study gave it as a normal distribution, so it has the parts mean and sd even if sd is 0
}

const (
	needsReturn = `a number, { dist = "normal", mean = ..., sd = ... } or { values = [...], probs = [...] }`
	maxReturns  = 1000
)

// spec returns the return as a study writes it.
func (r *Return) spec() any {
	switch {
	case r.Values != nil || r.Probs != nil:
		return map[string]any{"values": r.Values, "probs": r.Probs}
	case r.SD != 0 || r.isTable:
		return map[string]any{"dist": "normal", "mean": r.Mean, "sd": r.SD}
	}
	return r.Mean
}

func readReturn(v any) (r Return, err error) {
	if typed, ok := v.(Return); ok {
		return typed, nil
	}
	if _, isNumber := notation.Number(v); isNumber {
		r.Mean, err = rates.Read(v)
		return r, err
	}
	table, _ := v.(map[string]any)
	var problems input.Problems
	switch {
	case table["dist"] != nil:
		if _, err := input.Choice(table["dist"], "normal"); err != nil {
			return r, input.Needs(needsReturn, v)
		}
		problems.AddUnknown("", table, "dist", "mean", "sd")
		r.isTable = true
		r.Mean, err = rates.Read(table["mean"])
		problems.Add("mean", err)
		r.SD, err = input.Probability.Read(table["sd"])
		problems.Add("sd", err)
	case table["values"] != nil:
		problems.AddUnknown("", table, "values", "probs")
		r.Values, err = rates.ReadList(table["values"])
		problems.Add("values", err)
		r.Probs, err = readProbabilitiesOfReturns(table["probs"], len(r.Values))
		problems.Add("probs", err)
	default:
		return r, input.Needs(needsReturn, v)
	}
	return r, problems.Err()
}

func readProbabilitiesOfReturns(v any, returns int) ([]float64, error) {
	probs, err := input.Probability.ReadList(v)
	if err != nil {
		return nil, err
	}
	if len(probs) > maxReturns {
		return nil, fmt.Errorf("has %d entries; the limit is %d", len(probs), maxReturns)
	}
	return input.NormalisedFor(probs, "values", returns)
}

func interestKey(name string) Key {
	given := func(s *Scenario) bool {
		r := &s.Interest
		return r.Mean != 0 || r.SD != 0 || r.Values != nil || r.Probs != nil
	}
	return Key{
		Name: name, Type: Text, Needs: "a number or a distribution of returns", Default: "0", hasParts: true,
		given: given,
		clear: func(s *Scenario) { s.Interest = Return{} },
		get:   func(s *Scenario) any { return s.Interest.spec() },
		set: func(s *Scenario, v any) error {
			r, err := readReturn(v)
			if err == nil {
				s.Interest = r
			}
			return err
		},
		check: func(s *Scenario) error {
			if !given(s) {
				return nil
			}
			if s.Interest.Values != nil && (s.Interest.Mean != 0 || s.Interest.SD != 0) {
				return input.Needs("either listed values, or a mean and a standard deviation", s.Interest.spec())
			}
			_, err := readReturn(s.Interest.spec())
			return err
		},
	}
}
