package study

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// Methods names the distinct methods by which the engines would solve the probed
// scenarios, each taken alone, in the order in which they first appear.
func (s *Study) Methods() (methods []string) {
	space := s.Space().Of(s.Grid.Cases...) // for a scenario file, these cases are the sample that the checks took
	engine := pool.NewEngines(0)
	cursor := space.Cursor()
	for at := range probes(space) {
		scenario, err := cursor.At(at)
		if err != nil {
			continue
		}
		cost, err := engine.For(&scenario, s.Measures...).Estimate(scenario, s.Measures)
		if err == nil && cost.Method != "" {
			methods = appendNew(methods, cost.Method)
		}
	}
	return methods
}

// probe validates a sample of the scenarios. A value that is wrong in itself is an error in the study. Values that
// only conflict with each other make their rows invalid, and are an error only if every scenario has a conflict.
func (l *loader) probe(space *grid.Grid) {
	var (
		conflicts input.Problems // each distinct conflict, once
		counts    = map[input.Problem]int{}
		probed    int
		valid     []int // the first valid position
		cursor    = space.Cursor()
		clean     bool           // whether some scenario has no conflict
		s         model.Scenario // it escapes to the heap, so all the probes share it
		err       error
	)
	for at := range probes(space) {
		probed++
		s, err = cursor.At(at)
		l.Continuous = l.Continuous || s.Time == model.Continuous
		l.AutoUnit = l.AutoUnit || s.AutoUnit
		l.showsClaimFirst = l.showsClaimFirst || paysClaimsFirstByDefault(&s)
		problems := problemsOf(err)
		unset := map[string]bool{}
		for _, p := range problems {
			unset[root(p.Key)] = true
		}
		skip := func(key string) bool { return l.broken[key] || unset[key] }
		problems = append(problems, slices.DeleteFunc(slices.Clone(problemsOf(s.Validate())), func(p input.Problem) bool {
			return skip(root(p.Key)) || skip(p.With)
		})...)
		if len(problems) == 0 && len(l.broken) == 0 {
			problems = l.unsupported(&s)
		}
		if len(problems) == 0 && valid == nil {
			valid = slices.Clone(at)
		}
		if len(problems) == 0 && len(l.broken) == 0 {
			l.checkClaims(&s, func(key string) string { return l.locate(key, space, at[0]) })
		}
		clean = clean || !slices.ContainsFunc(problems, func(p input.Problem) bool { return p.Joint })
		for _, p := range problems {
			p.Key = l.locate(p.Key, space, at[0])
			counts[p]++
			if counts[p] > 1 {
				continue
			}
			if p.Joint {
				conflicts = append(conflicts, p)
			} else {
				l.problems = append(l.problems, p)
			}
		}
	}
	always := slices.DeleteFunc(slices.Clone(conflicts), func(p input.Problem) bool { return counts[p] < probed })
	switch {
	case len(always) > 0 && (l.scenarioFile == nil || !notation.Within(always[0].Key, scenarioTable)):
		l.problems = append(l.problems, always...)
	case !clean && space.Count() <= sampleSize && l.scenarioFile == nil:
		l.problems = append(l.problems, conflicts...)
	case len(conflicts) > 0 && notation.Within(conflicts[0].Key, scenarioTable): // the check of the scenario file has already warned, with the line
	case len(conflicts) > 0 && (l.Search == nil || !clean): // a search needs only some of its points to be free of conflicts
		l.warnings.Addf(conflicts[0].Key, "%s (the scenarios where keys conflict like this will be invalid)", conflicts[0].Text)
	}
	if valid != nil {
		l.checkMemory(space, valid)
	}
}

// checkClaims checks the data behind the claims of a valid scenario. The function locate returns a key's full
// path.
func (l *loader) checkClaims(s *model.Scenario, locate func(key string) string) {
	l.files.NoteBook(s)
	l.files.Check(s, locate)
}

// unsupported returns a problem for each thing that the study asks and a valid scenario cannot give. A default
// measure that the scenario cannot give is dropped instead.
func (l *loader) unsupported(s *model.Scenario) input.Problems {
	if l.Distribution != nil {
		return problemsOf(s.SupportsDistribution(*l.Distribution))
	}
	if l.Policy != nil {
		return problemsOf(s.SupportsPolicy(l.Policy.Keep))
	}
	l.Measures = slices.DeleteFunc(l.Measures, func(m model.Measure) bool {
		isNeeded := l.Search != nil && slices.Contains(l.Search.Needs(nil), m)
		return l.defaultMeasures && !isNeeded && !isDefaultFor(s, m)
	})
	return problemsOf(s.Supports(l.Measures...))
}

// isDefaultFor reports whether a scenario keeps one of the default measures, in a study that lists no measures.
// The first release had no dividends_sd at a finite horizon in continuous time, and the stored results of such
// studies must keep their columns.
func isDefaultFor(s *model.Scenario, m model.Measure) bool {
	if m == model.DividendsSD && s.Time == model.Continuous {
		return math.IsInf(s.Horizon, 1)
	}
	return m != model.RuinProb || s.Supports(m) == nil
}

// locate returns the full path of the entry that a scenario's problem comes from.
func (l *loader) locate(key string, space *grid.Grid, caseIndex int) string {
	switch key {
	case "measures":
		return "output.measures"
	case "keep":
		return "policy.keep"
	case "distribution":
		return key
	}
	table, depth := "model", -1
	for _, s := range slices.Concat(l.model, l.cases[caseIndex].settings, axisSettings(space.Axes)) {
		if d := strings.Count(s.key.Name, "."); notation.Within(key, s.key.Name) && d >= depth {
			table, depth = s.table, d
		}
	}
	return notation.Join(table, key)
}

// checkMemory seeks the scenario that needs most memory, by moving one key at a time
// to its extremes, and refuses the study if that cannot fit.
func (l *loader) checkMemory(space *grid.Grid, at []int) {
	const mostTried = 16 // the most values that are tried from one list
	engine := pool.NewEngines(0)
	cursor := space.Cursor()
	costliest := slices.Clone(at)
	for d, size := range space.Sizes() {
		tries := min(size, mostTried)
		if d > 0 && space.Axes[d-1].IsRange() {
			tries = min(size, 2)
		}
		copy(at, costliest)
		for i := 0; i < tries && l.Cost.Bytes <= budget.Memory(); i++ {
			at[d] = i * (size - 1) / max(tries-1, 1)
			s, err := cursor.At(at)
			if isKnown := d > 0 && slices.Equal(at, costliest); isKnown || err != nil {
				continue
			}
			cost, _ := engine.For(&s, l.Measures...).Estimate(s, l.Measures) // a fault will show in that scenario's row
			l.Cost.Operations = max(l.Cost.Operations, cost.Operations)
			if cost.Bytes > l.Cost.Bytes {
				l.Cost.Bytes = cost.Bytes
				copy(costliest, at)
			}
		}
	}
	if l.Cost.Bytes > budget.Memory() {
		l.outOfMemory = true
		s, _ := cursor.At(costliest) // this position had no error above
		s = s.WithDefaults()
		if s.Time == model.Continuous {
			l.problems.Addf("model", "has so many phases that it needs %s of memory; use fewer phases or lower moments", humanize.SIWithDigits(l.Cost.Bytes, 1, "B"))
			return
		}
		unit, remedy := notation.Format(s.Unit), `unit = "auto", a larger unit, `
		switch {
		case s.AutoUnit:
			unit, remedy = `"auto"`, "a larger tolerance, "
		case !strategies.Of(s.Strategy).Supports(strategies.AutoUnit):
			remedy = "a larger unit, "
		}
		levels := fmt.Sprintf("surplus = %s, premium = %s and horizon = %s", notation.Format(s.Surplus), notation.Format(s.Premium), notation.Format(s.Horizon))
		l.problems.Addf(l.locate("unit", space, costliest[0]),
			"a lattice of unit = %s with %s needs %s of memory, and %s is available; use %sa shorter horizon or fewer measures",
			unit, levels, humanize.SIWithDigits(l.Cost.Bytes, 1, "B"), humanize.SIWithDigits(budget.Memory(), 1, "B"), remedy)
	}
}
