// Package report turns a file of results into one page of charts that works offline.
package report

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"html/template"
	"io"
	"path/filepath"

	"github.com/finetti/finetti/internal/pipeline/data"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

//go:embed page.html page.css page.js policies.js tails.js echarts/echarts.min.js
var assets embed.FS

// Mark is in the first bytes of every report.
const Mark = `<meta name="generator" content="finetti">`

// page is all that the page shows. Its rows are in columns, by insurer.
type page struct {
	Title    string            `json:"title"`
	Metadata map[string]string `json:"-"`
	Goal     goal              `json:"goal"`
	Keys     []*key            `json:"keys"`

	Ruin  []float64 `json:"ruin"`
	Value []float64 `json:"value"`
	Kind  []int     `json:"kind"`

	Insurers []insurer `json:"insurers"`
	Levels   []float64 `json:"levels"`
	Rows     int       `json:"rows"` // the number of rows in the file
	Thinned  bool      `json:"thinned"`
	// OnlyPolicies is whether the rows are themselves the best policies.
	OnlyPolicies bool `json:"onlyPolicies"`

	Tails []data.TailChart `json:"tails,omitempty"`

	Faults     []fault `json:"-"`
	FaultCount int     `json:"-"`
	Undrawn    int     `json:"-"` // the number of rows whose objective is infinite or missing
	// GreatestError is the greatest relative error of a row under unit = "auto".
	GreatestError float64 `json:"error"`
}

// The kinds of row.
const (
	excluded = iota // the row breaks a constraint in subject_to
	ordinary
	onFrontier
)

// insurer is the rows that differ only in their rule.
type insurer struct {
	From     int          `json:"from"`
	To       int          `json:"to"`
	Bounds   [][2]float64 `json:"bounds,omitempty"` // q, and the most that any policy pays
	Policies []*policy    `json:"policies,omitempty"`
}

// fault is a row without values.
type fault struct{ Scenario, Keys, Status, Error string }

// compose returns the page for the results at path. It adds the best policies from the file policies or, if that
// is empty, from the file beside the results.
func compose(ctx context.Context, path, policies string) (*page, error) {
	t, err := load(ctx, path)
	if err != nil {
		return nil, err
	}
	p := t.arrange(ctx)
	switch {
	case policies != "":
		added, err := t.addPolicies(ctx, policies)
		if err == nil && added == 0 {
			err = fmt.Errorf("%s: has no policy for an insurer of %s whose rules seek the greatest dividends_mean", policies, path)
		}
		return p, err
	case p.OnlyPolicies:
		if withRules, err := compose(ctx, rulesBeside(path), path); err == nil && withRules.policies() == p.Rows-p.FaultCount {
			return withRules, nil
		}
		_, err := t.addPolicies(ctx, path)
		return p, err
	}
	_, _ = t.addPolicies(ctx, study.Beside(path, string(study.Policy))) // without policies, the page shows the rules alone
	return p, nil
}

// Inputs returns the files that a report on the results at path may read. Policies is as for [Write].
func Inputs(path, policies string) (inputs []string) {
	rules := cmp.Or(rulesBeside(path), path)
	policies = cmp.Or(policies, study.Beside(rules, string(study.Policy)))
	for _, table := range []string{path, otherFile(path), rules, otherFile(rules), policies, run.SecondFile(policies, study.Policy), run.SecondFile(path, study.Policy)} {
		inputs = append(inputs, sinks.Files(table)...)
	}
	return inputs
}

func (p *page) policies() (count int) {
	for _, in := range p.Insurers {
		count += len(in.Policies)
	}
	return count
}

// Write writes the report on the results at path. Policies may name the answers of finetti policy.
func Write(ctx context.Context, w io.Writer, path, policies string) error {
	p, err := compose(ctx, path, policies)
	if err != nil {
		return err
	}
	p.Title = filepath.Base(path)
	asset := func(name string) string {
		text, _ := assets.ReadFile(name) // it is built in
		return string(text)
	}
	layout := template.Must(template.ParseFS(assets, "page.html"))
	if err := ctx.Err(); err != nil {
		return err
	}
	return layout.Execute(w, map[string]any{
		"Page": p, "Style": template.CSS(asset("page.css")), "Library": template.JS(asset("echarts/echarts.min.js")),
		"Script": template.JS(asset("policies.js") + asset("tails.js") + asset("page.js")),
	})
}
