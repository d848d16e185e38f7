package study

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/model"
)

// correction is a fault of earlier releases that gave wrong values marked ok. CHANGELOG.md describes each to users.
type correction struct {
	revision int // the first revision without the fault
	// affects reports whether the fault may have touched a scenario. It errs towards true, since a false alarm
	// costs only the time to compute the study again.
	affects func(*Study, *model.Scenario) bool
}

var corrections = []correction{
	{1, (*Study).hadUnboundedCut},
	{1, (*Study).hadInexactInversion},
	{2, (*Study).hadRoundedNetPremium},
	{2, (*Study).hadDividendFirst},
	{2, (*Study).hadUncensoredTail},
	{2, (*Study).hadFarLevel},
	{2, (*Study).hadWrongDividendsInPhases},
	{2, (*Study).hadWrongCut},
}

// Outdates reports whether the release with the given [results.Revision] may have got one of the study's values
// wrong. It looks at every case, and so reads a file of scenarios once more.
func (s *Study) Outdates(revision int) bool {
	since := slices.DeleteFunc(slices.Clone(corrections), func(c correction) bool { return c.revision <= revision })
	if len(since) == 0 {
		return false
	}
	for scenario := range representatives(s.Space(), "time", "horizon", "strategy", "discount", "force_of_interest") {
		if slices.ContainsFunc(since, func(c correction) bool { return c.affects(s, &scenario) }) {
			return true
		}
	}
	return false
}

// hadUnboundedCut detects long horizons, at which the surplus was cut off without a bound on the error.
func (*Study) hadUnboundedCut(s *model.Scenario) bool {
	const longHorizon = 2000
	return s.Time != model.Continuous && s.Horizon >= longHorizon && s.Strategy != model.Fund
}

// hadInexactInversion detects the inversion of a Laplace transform, which any finite time needs in continuous
// time.
func (s *Study) hadInexactInversion(scenario *model.Scenario) bool {
	tabulatesTime := s.Distribution != nil && (s.Distribution.Time || s.Distribution.Until > 0)
	return scenario.Time == model.Continuous && (tabulatesTime || scenario.Horizon > 0 && !math.IsInf(scenario.Horizon, 1))
}

// hadRoundedNetPremium detects a premium off the lattice under a treaty. Such a net premium was rounded down, and
// now makes the row invalid. Such a gross premium made the row invalid, and now need not.
func (*Study) hadRoundedNetPremium(s *model.Scenario) bool {
	if s.AutoUnit || s.Time == model.Continuous || s.Retention == nil && s.QuotaShare == 0 {
		return false
	}
	gross := *s
	gross.Retention, gross.Cover, gross.QuotaShare = nil, nil, 0
	return slices.ContainsFunc(slices.Concat(problemsOf(s.Validate()), problemsOf(gross.Validate())), func(p input.Problem) bool {
		return p.With == "unit" && (root(p.Key) == "premium" || slices.Contains(treatyKeys, p.Key))
	})
}

// hadDividendFirst detects the old default of claim_first. The hash shows that change too, except where the
// scenarios come from a file.
func (*Study) hadDividendFirst(s *model.Scenario) bool { return paysClaimsFirstByDefault(s) }

// hadUncensoredTail detects a tail that was fitted to claims at or above its limit as if they were exact.
func (*Study) hadUncensoredTail(s *model.Scenario) bool {
	var isCensored func(law any) bool
	isCensored = func(law any) bool {
		if sample, isObserved := notation.Get(law, "observed").(*observed.Sample); isObserved {
			limit, hasLimit := notation.Number(notation.Get(law, "limit"))
			return hasLimit && slices.Max(sample.Values) >= limit && notation.Get(law, "tail_above") != nil
		}
		parts, _ := notation.List(notation.Get(law, "parts"))
		return slices.ContainsFunc(parts, isCensored) || notation.Get(law, "size") != nil && isCensored(notation.Get(law, "size"))
	}
	return slices.ContainsFunc(data.ClaimsOf(s), func(c data.Claims) bool { return isCensored(c.Size) })
}

// hadFarLevel detects a level of the rule that lies far beyond reach. Under unit = "auto", the surplus lost digits
// when it was measured from such a level.
func (*Study) hadFarLevel(s *model.Scenario) bool {
	const far = 1e4 // a multiple of the highest surplus; the error was about 1e-14 times that multiple
	highest := s.Surplus + s.Horizon*slices.Max(append([]float64{s.Premium}, s.Premiums...))
	return s.AutoUnit && s.Time != model.Continuous && slices.ContainsFunc(append([]float64{s.Threshold, s.Cap}, s.Thresholds...), func(level float64) bool {
		return level > far*highest && !math.IsInf(level, 1)
	})
}

// hadWrongDividendsInPhases detects measures of the dividends in continuous time, where the arrivals have several
// phases.
func (s *Study) hadWrongDividendsInPhases(scenario *model.Scenario) bool {
	wait, _ := scenario.ClaimWait.Phases()
	first, _ := scenario.FirstWait.Law.Phases()
	phases := len(scenario.Arrivals.Claim) + len(wait.Start) + len(first.Start)
	return scenario.Time == model.Continuous && phases > 1 && paysDividends(scenario) && slices.ContainsFunc(s.Measures, isOfDividends)
}

// hadWrongCut detects an infinite horizon in discrete time, where an unbounded surplus is cut off at some level.
// The error of the cut was misjudged for the dividends of the ruined paths. If some states cannot have a claim,
// the cut could also trap the surplus under it, which made undiscounted totals too great.
func (s *Study) hadWrongCut(given *model.Scenario) bool {
	if given.Time == model.Continuous || !math.IsInf(given.Horizon, 1) {
		return false
	}
	scenario := given.WithDefaults()
	paysExcess := scenario.Strategy == model.Counter && scenario.Dividend.IsZero() && scenario.Moves.AboveAbove == nil
	if scenario.Strategy == model.Barrier || scenario.Strategy == model.Fund || paysExcess || !math.IsInf(scenario.Cap, 1) {
		return false
	}
	_, _, isMemoryless := scenario.ClaimWait.Memoryless()
	canTrap := !isMemoryless && scenario.CountedLines() == nil || scenario.Strategy == model.Counter
	pays := scenario.Strategy != model.None
	return slices.ContainsFunc(s.Measures, func(m model.Measure) bool {
		switch m := m.(type) {
		case model.DividendsMoment:
			return pays && (m.Paths != "" || m.Order > 2 || canTrap && scenario.Discount == 1)
		case *model.GerberShiu:
			return pays && m.DividendsPower > 0
		case model.RuinTimeQuantile:
			return canTrap && m.TailMean
		}
		return canTrap && (m == model.RuinTimeMean || pays && scenario.Discount == 1 && isOfDividends(m))
	})
}

func paysDividends(s *model.Scenario) bool {
	return s.Strategy != "" && s.Strategy != model.None || s.Cap > 0
}

func isOfDividends(m model.Measure) bool {
	switch m := m.(type) {
	case model.DividendsMoment:
		return true
	case *model.GerberShiu:
		return m.DividendsPower > 0
	}
	return m == model.DividendsMean || m == model.DividendsSD
}
