package claims

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// lastExposedYear returns the year to whose exposure the counts are scaled.
func (r *Request) lastExposedYear() int { return slices.Max(slices.Collect(maps.Keys(r.Exposure))) }

// exposures returns the exposure of each count as a share of the last year's exposure, given the year
// of each count. Without the key exposure, every share is 1.
func (r *reading) exposures(yearOf func(i int) int) ([]float64, error) {
	shares := slices.Repeat([]float64{1}, len(r.Values))
	for i := 0; r.Exposure != nil && i < len(shares); i++ {
		year := yearOf(i)
		if r.Exposure[year] == 0 {
			return nil, fmt.Errorf("exposure lacks the year %d; give it every year that is counted, or narrow the dates with from and to", year)
		}
		shares[i] = r.Exposure[year] / r.Exposure[r.lastExposedYear()]
	}
	return shares, nil
}

// scaleCounts makes the counts what they would have been at the last year's exposure. Each exposure w is a share of that year's exposure.
//
// Suppose that a period's count c is Poisson with the mean w m θ, where θ varies from period to period
// with the mean 1 and the variance v. Then c / w has the mean m, but its variance is m / w + m² v, while
// a count at full exposure has the variance m + m² v. So each count becomes
//
//	m + (c / w - m) √((m + m² v) / (m / w + m² v)),
//
// with m and v estimated by their moments. For a large book that is about c / w. For a small book it
// keeps the noise of the smallest years from being multiplied too.
func scaleCounts(counts, exposures []float64) {
	m := floats.Sum(counts) / floats.Sum(exposures)
	if m == 0 {
		return
	}
	excess := 0.0 // the amount by which the squared deviations exceed what Poisson counts would give
	for i, w := range exposures {
		excess += (counts[i]-w*m)*(counts[i]-w*m) - w*m
	}
	mixing := max(excess, 0) / floats.Dot(exposures, exposures) // m² v
	for i, w := range exposures {
		counts[i] = max(m+(counts[i]/w-m)*math.Sqrt((m+mixing)/(m/w+mixing)), 0)
	}
	correction := m * float64(len(counts)) / floats.Sum(counts) // this makes the mean exactly m
	for i, count := range counts {
		counts[i] = tidy(count*correction, count*correction)
	}
}
