package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model/dist"
)

// unitKey returns the key for the lattice step, which takes a number or "auto". Under "auto" the scenario has no
// step of its own, and the result's column holds [Result.Unit].
func unitKey(name string) Key {
	number := numberKey(name, func(s *Scenario) *float64 { return &s.Unit }, input.Positive, 1)
	k := number
	k.Needs += `, or "auto"`
	k.Default, k.DefaultRule = nil, "`1` if all is in whole numbers or a rounding is stated, and otherwise `\"auto\"`"
	k.fill = func(s *Scenario) {
		if s.AutoUnit = s.latticeNeed().isAuto(); !s.AutoUnit {
			s.Unit = 1
		}
	}
	k.given = func(s *Scenario) bool { return s.AutoUnit || number.given(s) }
	k.get = func(s *Scenario) any {
		if s.AutoUnit || s.Unit == 0 && s.latticeNeed().isAuto() {
			return "auto"
		}
		return number.get(s)
	}
	k.set = func(s *Scenario, v any) error {
		word, isWord := notation.Word(v)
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

// withoutLattice checks a discrete scenario with unit = "auto". Premiums that differ by phase must be multiples of
// a common amount, so that the lattices which approximate the model can hold them all exactly.
func (v *validation) withoutLattice() {
	v.Unit = notation.Grain
	if len(v.Premiums) == 0 || v.faulty("premium") {
		return
	}
	const mostSteps = 1000 // the greatest premium may be at most this multiple of the common amount
	divisor, least := 0.0, slices.Max(v.Premiums)/mostSteps
	for _, premium := range v.Premiums {
		var found bool
		divisor, found = notation.CommonDivisor(divisor, premium, least)
		if !found {
			v.problems.Jointf("premium", "unit", `under unit = "auto" needs premiums that are multiples of one amount, of at least %s; round them, or give unit a number`,
				notation.Format(notation.Tidy(least)))
			return
		}
	}
}

// statesRounding checks that a distribution of money needs no rounding, unless it says how to round. The
// distribution that the study states is given. The distribution that goes on the lattice is used, which differs
// from given under a treaty.
func (v *validation) statesRounding(key string, given, used dist.Law) {
	if used.Err() != nil { // the check of the treaty reports this fault
		return
	}
	x, found := used.OnLattice(v.Unit).Stray()
	if !found {
		return
	}
	fault := input.Strays(notation.Tidy(x), "a multiple of unit = "+notation.Format(v.Unit))
	if used != given {
		fault = "net of the treaty, " + fault
	}
	if notation.Get(given, "claims") != nil {
		key += ".size" // a compound sum rounds each of its terms
	}
	v.problems.AddUnlessf(key, "unit", "%s; %s%s", fault, howToRound(given), v.orAuto())
}

// howToRound returns the advice for a distribution that is off its lattice. A plain number has no place
// for a rounding, so the advice shows how to write it as a distribution.
func howToRound(law dist.Law) string {
	amount, isConstant := notation.Number(law.Spec())
	if !isConstant {
		return input.StateRounding
	}
	return fmt.Sprintf(`%s, as in { values = [%s], probs = [1], rounding = "up" }`, input.StateRounding, notation.Format(amount))
}

// orAuto returns the words that suggest unit = "auto" at the end of a message, or "" if the strategy needs a
// lattice.
func (v *validation) orAuto() string {
	if !strategies.Of(v.Strategy).Supports(strategies.AutoUnit) {
		return ""
	}
	return `; unit = "auto" takes any amounts, and rounds nothing`
}
