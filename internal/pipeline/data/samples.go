package data

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"sync"

	"github.com/finetti/finetti/internal/base/observed"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
)

// dataset holds the observations that one { file, column } of a study stands for.
type dataset struct {
	file    string
	request claims.Request
	sample  *observed.Sample
	claims.Summary
	// uninflatedPile finds a policy limit in the amounts as they were before inflation spread them out.
	uninflatedPile func() (observed.Pile, bool)
}

// sample returns the observations that a distribution's keys ask for. It reads them only if no earlier
// distribution has asked for the same. After a fault it returns a placeholder, so that the rest of the study can still be checked.
func (f *Files) sample(where, file string, spec map[string]any) *observed.Sample {
	before := len(*f.problems)
	request := readRequest(keyReader{spec, where, f.problems})
	if len(*f.problems) > before {
		return placeholder()
	}
	i := slices.IndexFunc(f.datasets, func(d *dataset) bool { return d.file == file && reflect.DeepEqual(d.request, request) })
	if i < 0 {
		reading := f.reader.Read(f.beside(file), request)
		for _, fault := range reading.Faults {
			f.refuse(where, fmt.Sprintf("%s: %v", file, fault))
		}
		if reading.Faults != nil {
			return placeholder()
		}
		i, f.datasets = len(f.datasets), append(f.datasets, newDataset(file, request, reading))
	}
	f.checkUnchanged(where, file, spec, f.datasets[i].sample, request.Accepts(claims.Changed))
	return f.datasets[i].sample
}

func placeholder() *observed.Sample { return observed.NewSample([]float64{1}) }

func newDataset(file string, request claims.Request, reading *claims.Reading) *dataset {
	d := &dataset{file: file, request: request, sample: observed.NewSample(reading.Values), Summary: reading.Summary}
	if request.Exposure != nil {
		splitFractions(d.sample)
	}
	d.uninflatedPile = sync.OnceValues(func() (observed.Pile, bool) { return observed.FindPile(observed.NewSample(d.Uninflated)) })
	return d
}

// splitFractions makes scaled counts whole without changing their mean. A count of 2.25 becomes 2
// with three quarters of its probability, and 3 with one quarter.
func splitFractions(counts *observed.Sample) {
	shares := map[float64]float64{}
	for i, x := range counts.Values {
		whole, fraction := math.Modf(x)
		shares[whole] += (1 - fraction) * counts.Shares[i]
		if fraction > 0 {
			shares[whole+1] += fraction * counts.Shares[i]
		}
	}
	counts.Values, counts.Shares = slices.Sorted(maps.Keys(shares)), nil
	for _, x := range counts.Values {
		counts.Shares = append(counts.Shares, shares[x])
	}
}
