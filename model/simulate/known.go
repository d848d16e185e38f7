package simulate

import (
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/feature"
)

// known lists the features that the simulator knows in each kind of time.
var known = map[model.Time]feature.Known{
	model.Discrete: feature.KnownBy("the simulator",
		feature.Insurer+feature.Counts+feature.Levels+feature.Counter+feature.Schedule+feature.Fund+"unit=auto "+
			"floor expenses interest other_assets growth claims_inflation premium_index tax dividend_every strategy=payout payout_ratio"),
	model.Continuous: feature.KnownBy("the simulator", feature.Insurer+feature.Levels+"time=continuous portfolio unit=auto"),
}
