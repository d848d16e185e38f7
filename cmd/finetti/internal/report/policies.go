package report

import (
	"context"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// Limits on what a page draws of the barriers.
const (
	mostPhasesDrawn  = 12
	mostPeriodsDrawn = 500
	mostBarriers     = 300_000 // the most barriers of all the page's policies together
)

// policy is the best schedule of an insurer for one q.
type policy struct {
	MaxRuin float64 `json:"q"` // 1 if ruin is not limited
	Ruin    float64 `json:"ruin"`
	Mean    float64 `json:"mean"`
	Keep    float64 `json:"keep"`
	// Phases is empty if the page has no room for the barriers, or their file is missing.
	Phases []phaseLine `json:"phases"`
	// LowerBands has the period and barrier of each band but the highest.
	LowerBands [][2]float64 `json:"lowerBands"`
}

// phaseLine lists the period and the barrier of one phase's highest band, period by period. An infinite barrier is
// nil.
type phaseLine struct {
	Phase    int      `json:"phase"`
	Barriers [][2]any `json:"barriers"`
}

func isPolicy(metadata map[string]string) bool { return metadata["command"] == string(study.Policy) }

// rulesBeside returns the path at which the same study's sweep or search would be, or "".
func rulesBeside(policies string) string {
	ext := filepath.Ext(policies)
	if name, found := strings.CutSuffix(policies, "."+string(study.Policy)+ext); found {
		return name + ext
	}
	return ""
}

// addPolicies gives each insurer its policies from the file at path, and returns the number of policies added.
func (t *table) addPolicies(ctx context.Context, path string) (added int, _ error) {
	f, err := sinks.Open(path)
	if err != nil {
		return 0, err
	}
	if !isPolicy(f.Metadata) || f.Column("keep") < 0 {
		return 0, fmt.Errorf("%s: does not hold the answers of finetti policy", path)
	}
	source, err := newTable(f, path)
	if err != nil {
		return 0, err
	}
	wanted := map[policyID]*policy{}
	for row, err := range f.Rows() {
		if err != nil {
			return 0, err
		}
		cell := func(name string) float64 { return number(row[f.Column(name)]) }
		source.markAuto(f, row)
		if row[f.Column("status")] != string(model.OK) {
			continue
		}
		p := &policy{MaxRuin: orOne(cell("max_ruin")), Ruin: cell("ruin_prob"), Mean: cell("dividends_mean"), Keep: cell("keep")}
		for _, in := range t.byIdentity[identity(source.Keys, func(k *key) any { return row[k.at] })] {
			if !slices.ContainsFunc(in.Policies, func(other *policy) bool { return other.MaxRuin == p.MaxRuin }) {
				in.Policies = append(in.Policies, p)
				wanted[policyID{cell("scenario"), p.MaxRuin}] = p
			}
		}
	}
	return len(wanted), addBarriers(ctx, run.SecondFile(path, study.Policy), f.Metadata, wanted)
}

type policyID struct{ scenario, maxRuin float64 }

func orOne(maxRuin float64) float64 {
	if math.IsNaN(maxRuin) {
		return 1
	}
	return maxRuin
}

// identifyInsurers indexes the insurers by their identity, so that policies can be matched to them. The argument
// all holds every key of the file, and kept holds the rows of the page.
func (t *table) identifyInsurers(all []*key, kept []int32) {
	if !frontier.BoundApplies(t.rules(all), new(model.Scenario)) {
		return
	}
	t.byIdentity = map[string][]*insurer{}
	for i := range t.Insurers {
		row := kept[t.Insurers[i].From]
		id := identity(all, func(k *key) any { return k.cells[k.Codes[row]] })
		t.byIdentity[id] = append(t.byIdentity[id], &t.Insurers[i])
	}
}

// identity returns a text that is equal for the rows of one insurer, even in different files.
func identity(keys []*key, cellOf func(*key) any) string {
	cells := map[string]any{}
	for _, k := range keys {
		name := k.model.Name
		repeatsWhole := strings.Contains(name, ".") && !strings.HasPrefix(name, "premium.")
		if cell := cellOf(k); cell != nil && name != "" && name != "tolerance" && !repeatsWhole && !frontier.IsRuleKey(k.model) {
			cells[name] = cell
		}
	}
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(cells)) {
		fmt.Fprintln(&text, name, cells[name])
	}
	return text.String()
}

// addBarriers reads the tables at path, unless they are missing or belong to another study.
func addBarriers(ctx context.Context, path string, metadata map[string]string, wanted map[policyID]*policy) error {
	if len(wanted) == 0 || !results.Holds(path, metadata) {
		return nil
	}
	f, err := sinks.Open(path)
	if err != nil {
		return err
	}
	drawn := 0
	for table, err := range schedule.Written(f.Rows()) {
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if p := wanted[policyID{table.Scenario, orOne(table.MaxRuin)}]; p != nil {
			drawn += p.draw(table.Table)
		}
		if drawn > mostBarriers || ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

// draw adds a table's barriers to the policy, and returns their number. From a large table it takes only every few
// periods and phases.
func (p *policy) draw(t *schedule.Table) (drawn int) {
	every := func(count, most int) int { return (count + most - 1) / most }
	lines := map[int]*phaseLine{}
	for bands := range schedule.ByPhase(t.Rows()) {
		top := bands[len(bands)-1]
		skipsPeriod := (t.LastPeriod()-top.Period)%every(t.LastPeriod(), mostPeriodsDrawn) > 0
		if skipsPeriod || (top.Phase-1)%every(t.Phases(), mostPhasesDrawn) > 0 {
			continue
		}
		if lines[top.Phase] == nil {
			lines[top.Phase] = &phaseLine{Phase: top.Phase}
		}
		point := [2]any{top.Period, top.Barrier}
		if math.IsInf(top.Barrier, 1) {
			point[1] = nil
		}
		lines[top.Phase].Barriers = append(lines[top.Phase].Barriers, point)
		for _, band := range bands[:len(bands)-1] {
			if !math.IsInf(band.Barrier, 1) {
				p.LowerBands = append(p.LowerBands, [2]float64{float64(band.Period), band.Barrier})
			}
		}
		drawn += len(bands)
	}
	for _, phase := range slices.Sorted(maps.Keys(lines)) {
		p.Phases = append(p.Phases, *lines[phase])
	}
	return drawn
}
