package model

import (
	"math"

	"github.com/finetti/finetti/internal/base/input"
)

// Portfolio is the dynamic individual risk model (Kim 2019, chapter 4), in
// continuous time. Contracts join while the surplus is not below 0, and all end
// with the year. Ruin is a year that ends with the surplus below 0.
type Portfolio struct {
	MaxContracts int     // N, the most contracts in force; 1 or more
	ArrivalRate  float64 // the rate at which contracts join; above 0
	ClaimRate    float64 // the rate of claims for each contract; above 0
	Year         float64 // the mean length of a year; default 1
	YearStages   int     // K, the shape of the Erlang distribution of a year's length; default 1
	Contracts    int     // the number in force at the start of the first year, from 0 to N
	Stage        int     // the stage in which the first year starts, from 1 to K; default 1
}

func (p *Portfolio) spec() map[string]any {
	if *p == (Portfolio{}) {
		return nil
	}
	table := map[string]any{"contracts": p.Contracts}
	for key, x := range map[string]float64{
		"max_contracts": float64(p.MaxContracts), "arrival_rate": p.ArrivalRate, "claim_rate": p.ClaimRate, "year": p.Year,
		"year_stages": float64(p.YearStages), "stage": float64(p.Stage),
	} {
		if x != 0 {
			table[key] = x
		}
	}
	return table
}

func portfolioKey(name string) Key {
	const needs = "{ max_contracts, arrival_rate, claim_rate, year, year_stages, contracts, stage }"
	return tableKey(name, needs, func(s *Scenario) *Portfolio { return &s.Portfolio }, (*Portfolio).spec, func(table map[string]any) (Portfolio, error) {
		var problems input.Problems
		problems.AddUnknown("", table, "max_contracts", "arrival_rate", "claim_rate", "year", "year_stages", "contracts", "stage")
		number := func(key string, b input.Bounds) float64 { return optional(&problems, table, key, b.Read) }
		return Portfolio{
			int(number("max_contracts", input.Counts(1, maxStates))), number("arrival_rate", input.Positive), number("claim_rate", input.Positive),
			number("year", input.Positive), int(number("year_stages", input.Counts(1, maxStates))), int(number("contracts", input.Counts(0, maxStates))),
			int(number("stage", input.Counts(1, maxStates))),
		}, problems.Err()
	})
}

// maxStates limits the states of a portfolio. A state is a number of contracts together with a stage of the year.
const maxStates = 2000

func (v *validation) portfolio() {
	p := &v.Portfolio
	switch table := p.spec(); {
	case table == nil || v.faulty("portfolio"):
	case v.Time != Continuous:
		v.problems.Jointf("portfolio", "time", `is not supported in discrete time; set time = "continuous"`)
	case table["max_contracts"] == nil || table["arrival_rate"] == nil || table["claim_rate"] == nil:
		v.problems.Addf("portfolio", "needs max_contracts, arrival_rate and claim_rate")
	case p.Contracts > p.MaxContracts:
		v.problems.Jointf("portfolio.contracts", "", "is %d; it needs to be at most max_contracts, which is %d", p.Contracts, p.MaxContracts)
	case p.Stage > max(p.YearStages, 1):
		v.problems.Jointf("portfolio.stage", "", "is %d; it needs to be at most year_stages, which is %d", p.Stage, max(p.YearStages, 1))
	case v.Premiums != nil && len(v.Premiums) != p.MaxContracts:
		v.problems.Jointf("premium", "portfolio", "has %d items; it needs the total for each number of contracts from 1 to max_contracts, which is %d", len(v.Premiums), p.MaxContracts)
	case len(v.Premiums) > input.MaxPhases:
		v.problems.Addf("premium", "has %d items; the limit is %d", len(v.Premiums), input.MaxPhases)
	case p.MaxContracts*p.YearStages > maxStates:
		v.problems.Jointf("portfolio", "", "has max_contracts × year_stages = %d; the limit is %d", p.MaxContracts*p.YearStages, maxStates)
	case v.Strategy != None || !math.IsInf(v.Cap, 1):
		v.problems.Jointf("portfolio", "strategy", "is not supported with dividends; use the strategy none, without a cap")
	}
}
