package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

// A treaty costs (1 + reinsurance_loading) times the mean that it cedes in a period, which is the
// expected value principle. That cost comes off the premium, and leaves the net premium.

// NetPremiums returns the premium less the cost of the treaty. It returns one amount, or one for each
// of Premiums. Its error comes from [Scenario.Validate].
func (s *Scenario) NetPremiums() ([]float64, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	whole := s.WithDefaults()
	cost, err := whole.treatyCost()
	return whole.premiumsLess(cost), err
}

// treatyCost returns the cost of the treaty in one period. The claims and the arrivals must be valid.
func (s *Scenario) treatyCost() (float64, error) {
	treaty := s.Treaty()
	if treaty == (dist.Treaty{}) {
		return 0, nil
	}
	ceded, err := s.meanCeded(treaty)
	return (1 + s.ReinsuranceLoading) * ceded, err
}

// premiumsLess returns each premium less the cost of the treaty. The scenario's defaults must be written out.
func (s *Scenario) premiumsLess(cost float64) []float64 {
	// The mean ceded comes from quadrature and is not exact. So a net premium counts as a lattice point if it lies
	// within quadratureError steps of that point.
	const quadratureError = 1e-9
	net := slices.Clone(s.Premiums)
	if net == nil {
		net = []float64{s.Premium}
	}
	for i := 0; i < len(net) && cost > 0; i++ {
		net[i] = max(net[i]-cost*s.contractsPaying(i), 0)
		hasLattice := s.Time == Discrete && !s.AutoUnit
		if steps := net[i] / s.Unit; hasLattice && math.Abs(steps-math.Round(steps)) <= quadratureError {
			net[i] = notation.Tidy(math.Round(steps) * s.Unit)
		}
	}
	return net
}

// contractsPaying returns how many contracts pay an item of Premiums, which is 1 without a portfolio.
func (s *Scenario) contractsPaying(item int) float64 {
	if s.hasPortfolio() {
		return float64(item + 1)
	}
	return 1
}

type cededKey struct {
	business string
	treaty   dist.Treaty
}

// cededMeans caches the means ceded, so that the scenarios of a sweep need not each sum the same claim's tail.
var cededMeans = memo.Cache[cededKey, float64]{Limit: 256}

// meanCeded returns the long-run mean of the amount ceded in a period. With a portfolio the mean is for one
// contract, as the premium is.
func (s *Scenario) meanCeded(t dist.Treaty) (float64, error) {
	business := fmt.Sprint(s.Time, s.CountedLines(), s.ClaimSize, s.ClaimSizes, s.ClaimWait, s.Arrivals, s.Portfolio.ClaimRate)
	return cededMeans.Get(cededKey{business, t}, func() (mean float64, err error) {
		streams, err := s.claimStreams()
		for _, stream := range streams {
			if stream.rate == 0 {
				continue
			}
			ceded, sizeErr := stream.size.MeanCeded(t)
			if sizeErr != nil {
				return 0, fmt.Errorf("cannot apply to a claim size that %w", sizeErr)
			}
			mean += stream.rate * ceded
		}
		return mean, err
	})
}

// claimStream is the claims that share one distribution of sizes. Its rate is their mean number in a period.
type claimStream struct {
	size dist.Law
	rate float64
}

func (s *Scenario) claimStreams() (streams []claimStream, err error) {
	switch {
	case s.hasPortfolio():
		return []claimStream{{s.ClaimSize, s.Portfolio.ClaimRate}}, nil
	case s.Arrivals.Claim != nil:
		return s.markovianStreams()
	case !s.ClaimWait.IsZero():
		wait, err := s.meanWait()
		return []claimStream{{s.ClaimSize, 1 / wait}}, err
	}
	for _, l := range s.CountedLines() {
		// Reading the count as a sum of ones applies the conventions for a number of claims. The mean of a
		// distribution is what a quota share of 1 cedes.
		count, countErr := dist.Compound(l.ClaimCount, dist.Constant(1)).MeanCeded(dist.Treaty{QuotaShare: 1})
		streams, err = append(streams, claimStream{l.ClaimSize, count}), cmp.Or(err, countErr)
	}
	return streams, err
}

func (s *Scenario) meanWait() (float64, error) {
	if s.Time == Continuous {
		return s.ClaimWait.MeanCeded(dist.Treaty{QuotaShare: 1})
	}
	return s.ClaimWait.OnLattice(1).Tail(0, 1)
}

// markovianStreams returns a stream for each distinct claim size under Markovian arrivals. A stream's rate is the
// sum of π[i] Claim[i][j] over the transitions that have its size, where π is the stationary distribution.
func (s *Scenario) markovianStreams() (streams []claimStream, _ error) {
	shares, err := s.Arrivals.Stationary()
	if err != nil {
		return nil, fmt.Errorf("has no one cost with these arrivals, because %w; study each group by itself", err)
	}
	position := map[dist.Law]int{}
	for from, row := range s.Arrivals.Claim {
		for to, rate := range row {
			size := s.ClaimSizeOn(from, to)
			if _, known := position[size]; !known {
				position[size] = len(streams)
				streams = append(streams, claimStream{size: size})
			}
			streams[position[size]].rate += shares[from] * rate
		}
	}
	return streams, nil
}
