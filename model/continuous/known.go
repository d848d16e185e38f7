package continuous

import "github.com/finetti/finetti/model/internal/feature"

// known lists the features that the engine knows. It has no lattice, so it may pass over any unit.
var known = feature.KnownBy("the continuous engine", feature.Insurer+feature.Levels+"time=continuous portfolio horizon=inf unit=auto")
