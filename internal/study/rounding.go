package study

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/insurer"
	"github.com/finetti/finetti/internal/lazy"
	"github.com/finetti/finetti/internal/strategies"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// Rounding gets a warning if it moves the claims' mean or variance by more than these shares.
const (
	meanShift     = 0.005
	varianceShift = 0.02
)

// mostRoundings is the number of pairs of a claim size and a unit that are examined.
const mostRoundings = 12

var deliberateRounding = lazy.Regexp(`rounding = "(up|down)"`)

// roundingCheck warns once of a lattice that is too coarse for the claims, and once of one that
// lowers the net premium.
type roundingCheck struct {
	seen                        []string
	warnedOfClaims, warnedOfNet bool
}

// ofClaims returns what there is to say of a claim size of a valid scenario, if it is the first.
func (c *roundingCheck) ofClaims(s *model.Scenario, size dist.Law) string {
	if c.warnedOfClaims || s.AutoUnit || s.Time == model.Continuous || len(c.seen) == mostRoundings {
		return ""
	}
	if term := input.Get(size, "size"); term != nil { // a compound distribution rounds each of its terms
		return c.ofClaims(s, dist.New(term))
	}
	unit, net := s.WithDefaults().Unit, size.Net(s.Treaty())
	id := net.String() + input.FormatNumber(unit)
	if slices.Contains(c.seen, id) {
		return ""
	}
	c.seen = append(c.seen, id)
	effect := roundingEffect(net, unit)
	if effect == "" {
		return ""
	}
	c.warnedOfClaims = true
	remedy := `use unit = "auto"`
	if !strategies.Of(s.Strategy).Supports(strategies.AutoUnit) {
		remedy = "use a smaller unit"
	}
	return fmt.Sprintf(`rounding to unit = %s %s; %s, or state rounding = "up" or "down" if that is the model you mean`, input.Format(unit), effect, remedy)
}

// ofNetPremium says how the lattice lowers the net premium of a valid scenario, if it is the first.
func (c *roundingCheck) ofNetPremium(s *model.Scenario) string {
	if c.warnedOfNet || s.Treaty() == (dist.Treaty{}) || s.AutoUnit || s.Time == model.Continuous {
		return ""
	}
	unit := s.WithDefaults().Unit
	unrounded := insurer.Of(*s)
	unrounded.Unit, unrounded.AutoUnit = 0, true
	unrounded.Premium, unrounded.Premiums = s.PremiumIn(0), nil
	rounded, _ := s.NetPremiums() // it is valid
	exact, err := unrounded.NetPremiums()
	if err != nil || exact[0]-rounded[0] <= 1e-9*unit {
		return ""
	}
	c.warnedOfNet = true
	return fmt.Sprintf("the net premium is rounded down to a multiple of unit = %s, as from %s to %s; the column premium_net has what is used",
		input.Format(unit), input.Brief(exact[0]), input.Format(rounded[0]))
}

// roundingEffect says how far rounding moves a claim's mean and variance, if that is too far.
func roundingEffect(law dist.Law, unit float64) string {
	if deliberateRounding().MatchString(law.String()) {
		return ""
	}
	mean, variance := moments(law, unit)
	exactMean, exactVariance := moments(law.Round(dist.Up), unit*0x1p-24)
	var effects []string
	describe := func(name string, rounded, exact, allowed float64) {
		switch shift := rounded/exact - 1; {
		case exact == 0 && rounded > 0:
			effects = append(effects, "raises the claims' "+name+" from 0")
		case shift > allowed:
			effects = append(effects, fmt.Sprintf("raises the claims' %s by %s", name, percent(shift)))
		case shift < -allowed:
			effects = append(effects, fmt.Sprintf("lowers the claims' %s by %s", name, percent(-shift)))
		}
	}
	describe("mean", mean, exactMean, meanShift)
	describe("variance", variance, exactVariance, varianceShift)
	return strings.Join(effects, " and ")
}

func percent(share float64) string {
	if share < 0.1 {
		return fmt.Sprintf("%.1f%%", 100*share)
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

// moments returns the mean and variance of a distribution on a lattice, or NaN for one
// that is infinite or cannot be found.
func moments(law dist.Law, unit float64) (mean, variance float64) {
	lattice := law.OnLattice(unit)
	mean, meanErr := lattice.Tail(0, 1)
	pairs, pairsErr := lattice.Tail(0, 2) // E[Y (Y - 1) / 2]
	if meanErr != nil || math.IsInf(mean, 1) {
		return math.NaN(), math.NaN()
	}
	variance = 2*pairs + mean - mean*mean
	switch {
	case pairsErr != nil || math.IsInf(pairs, 1):
		variance = math.NaN()
	case variance < 1e-12*mean*mean: // the noise of the subtraction
		variance = 0
	}
	return mean * unit, variance * unit * unit
}
