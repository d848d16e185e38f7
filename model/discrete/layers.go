package discrete

import (
	"fmt"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// layers pays the dividend of the layer in which a period starts.
type layers struct{ counterless }

func (layers) rule(s *model.Scenario) rule { return layered(s.Thresholds, s.Dividends, s.Unit) }

func (layers) identity(s *model.Scenario) any { return fmt.Sprint(s.Thresholds, s.Dividends) }

// threshold is two layers, the lower of which pays nothing.
type threshold struct{ counterless }

var nothing = dist.Constant(0)

func (threshold) rule(s *model.Scenario) rule {
	return layered([]float64{s.Threshold}, []dist.Law{nothing, s.Dividend}, s.Unit)
}

func (threshold) identity(s *model.Scenario) any { return [2]any{s.Threshold, s.Dividend.String()} }

func layered(thresholds []float64, dividends []dist.Law, unit float64) rule {
	bands := make([]band, len(dividends))
	lo := 0
	for i, dividend := range dividends {
		hi := far
		if i < len(thresholds) {
			hi = steps(thresholds[i], unit)
		}
		// A dividend is at most the premium, so this floor never cuts it short.
		bands[i] = plainBand(span{lo, hi}, newPayout(lo, dividend, unit), closing{})
		lo = hi
	}
	return rule{bands}
}
