package discrete

import (
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// none pays nothing.
type none struct{ counterless }

func (none) rule(*model.Scenario) rule { return rule{{plainBand(everywhere, nil, closing{})}} }

func (none) identity(*model.Scenario) any { return nil }

// barrier pays all above the threshold at the end of each period.
type barrier struct{ counterless }

func (barrier) rule(s *model.Scenario) rule {
	b := steps(s.Threshold, s.Unit)
	return rule{{plainBand(everywhere, nil, closing{split: b, payout: newPayout(b, dist.Law{}, s.Unit)})}}
}

func (barrier) identity(s *model.Scenario) any { return s.Threshold }
