package study

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// PolicyGoal is what is asked of the best policy.
type PolicyGoal struct {
	MaxRuin   []float64 // empty if ruin is not limited
	Keep      float64
	WithBound bool
}

// keepColumn holds the key keep of the [policy] table.
const keepColumn = "keep"

// readKeep reads the [policy] table. The command policy needs keep, since no level suits every insurer.
func (l *loader) readKeep() float64 {
	table := l.table("policy")
	if l.Command == Policy && table["keep"] == nil {
		surplus := "the starting surplus"
		if first, _ := l.Grid.Cursor().At(make([]int, 1+len(l.Grid.Axes))); first.Surplus > 0 { // the probes will report any fault
			surplus += ", " + notation.Format(first.Surplus) + ","
		}
		l.problems.Addf("policy.keep", "is missing; it is the level that the policy never pays the surplus below; the usual choices are %s "+
			"which hands the capital on whole, and 0, which empties the firm at the horizon; give keep in [policy], or --keep", surplus)
	}
	return l.entries("policy", table, "keep").number("keep", input.NonNegative, 0)
}

// dropRule takes the dividend rule out of the study, and returns its keys.
func (l *loader) dropRule() (ruleKeys []string) {
	for _, k := range model.Keys() {
		if frontier.IsRuleKey(k) {
			ruleKeys = append(ruleKeys, k.Name)
		}
	}
	l.model = slices.DeleteFunc(l.model, func(s setting) bool {
		if s.table == overrideTable && frontier.IsRuleKey(s.key) {
			l.warnings.Addf(s.where(), "has no effect, as the best policy takes the place of the study's rule")
		}
		return frontier.IsRuleKey(s.key)
	})
	return ruleKeys
}

// seekPolicy takes the limits on ruin from the study's search. It refuses a search that limits
// another measure or chooses a part of the insurer, since the best policy would not honour that.
func (l *loader) seekPolicy(search *Search, keep float64) {
	l.Policy = &PolicyGoal{MaxRuin: search.MaxRuin, Keep: keep, WithBound: search.Bound != BoundNever}
	l.Measures = appendNew(l.Measures, model.Measure(model.RuinProb), model.Measure(model.DividendsMean))
	if search.Objective.Measure != model.DividendsMean || search.Minimize {
		l.warnings.Addf("optimize", "asks to %s; the best policy has the greatest dividends_mean", search)
	}
	for _, c := range search.SubjectTo {
		if c.Measure != nil {
			l.problems.Addf("optimize.subject_to", "asks for %s, but the best policy can obey only max_ruin; "+
				"to seek it without that limit, give --set 'optimize.subject_to=[]'", c)
		}
	}
	given := l.allSettings(axisSettings(l.Grid.Axes))
	for _, a := range search.Over {
		where := "optimize.over." + a.Key.Name
		switch {
		case frontier.IsRuleKey(a.Key) || a.Table == overrideTable || slices.Contains(grid.Names(l.Grid.Axes), a.Key.Name):
		case gives(given, root(a.Key.Name)):
			l.warnings.Addf(where, "is not searched for the best policy, which takes it from [model]; to try several values, put them in [sweep]")
		default:
			l.problems.Addf(where, "is not searched for the best policy, and has no other value; give one in [model] or with --set, or several in [sweep]")
			l.broken[root(a.Key.Name)] = true
		}
	}
	if slices.ContainsFunc(l.defined, func(m model.Measure) bool { return m.Name() == keepColumn }) {
		l.problems.Addf("measure."+keepColumn, takenName, keepColumn)
	}
}

func (g *PolicyGoal) settings() map[string]string {
	return map[string]string{"optimize.max_ruin": fmt.Sprint(g.MaxRuin), "optimize.bound": fmt.Sprint(g.WithBound), "policy.keep": notation.Format(g.Keep)}
}

// ForPolicy makes the study that seeks the best policy of one insurer. The insurer must have no dividend rule.
func ForPolicy(insurer model.Scenario, goal PolicyGoal) (*Study, error) {
	l := loaderOfScenario(Policy, insurer)
	l.Measures = DefaultMeasures()
	l.Policy = &goal
	l.checkLevels(goal.MaxRuin)
	l.chooseUnit(SearchRequest{}, goal.Keep)
	return l.probed()
}

// Beside returns the name of a file that goes with an output: NAME.kind.EXT for NAME.EXT.
func Beside(output, kind string) string {
	ext := filepath.Ext(output)
	return strings.TrimSuffix(output, ext) + "." + kind + ext
}
