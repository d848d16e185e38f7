package model

import (
	"errors"
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/strategies"
)

// unitKey takes a number or "auto". Under "auto" it has no value, and a result's
// column holds [Result.Unit].
func unitKey(name string) Key {
	number := numberKey(name, func(s *Scenario) *float64 { return &s.Unit }, input.Positive, 1)
	k := number
	k.Needs += `, or "auto"`
	k.given = func(s *Scenario) bool { return s.AutoUnit || number.given(s) }
	k.get = func(s *Scenario) any {
		if s.AutoUnit {
			return "auto"
		}
		return number.get(s)
	}
	k.set = func(s *Scenario, v any) error {
		word, isWord := input.Word(v)
		if word == "auto" {
			s.Unit, s.AutoUnit = 0, true
			return nil
		}
		err := number.set(s, v)
		if _, near := input.Nearest(word, []string{"auto"}); isWord && near {
			return input.Needs(k.Needs, v)
		}
		s.AutoUnit = s.AutoUnit && err != nil
		return err
	}
	k.check = func(s *Scenario) error {
		if s.AutoUnit && s.Unit != 0 {
			return errors.New(`is both a number and "auto"; give only one`)
		}
		return number.check(s)
	}
	return k
}

// withoutLattice checks what unit = "auto" asks of a scenario in discrete time.
func (v *validation) withoutLattice() {
	v.Unit = input.Grain
	if len(v.Premiums) == 0 || v.faulty("premium") {
		return
	}
	const mostSteps = 1000 // of the common divisor, in the greatest premium
	divisor, least := 0.0, slices.Max(v.Premiums)/mostSteps
	for _, premium := range v.Premiums {
		var found bool
		divisor, found = input.CommonDivisor(divisor, premium, least)
		if !found {
			v.problems.Jointf("premium", "unit", `under unit = "auto" needs premiums that are multiples of one amount, of at least %s; round them, or give unit a number`,
				input.Format(input.Tidy(least)))
			return
		}
	}
}

// orAuto ends a piece of advice on the lattice.
func (v *validation) orAuto() string {
	if !strategies.Of(v.Strategy).Supports(strategies.AutoUnit) {
		return ""
	}
	return `; unit = "auto" takes any amounts`
}
