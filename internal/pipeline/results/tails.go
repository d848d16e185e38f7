package results

// TailsKey is the metadata entry that holds a [TailChart] for each column with a fitted tail,
// as a JSON list. It is outside the hash.
const TailsKey = "fitted_tails"

// TailChart is the observed tail of a column, and those that were fitted to it.
type TailChart struct {
	File     string       `json:"file"`
	Column   string       `json:"column"`
	Observed [][2]float64 `json:"observed"` // some values, and the share of the observations that reach each
	Fits     []TailFit    `json:"fits"`
}

// TailFit is a generalised Pareto tail, which has some share of the probability.
type TailFit struct {
	Above      float64 `json:"above"`
	Share      float64 `json:"share"`
	Shape      float64 `json:"shape"`
	Scale      float64 `json:"scale"`
	ShapeGiven bool    `json:"shape_given"`
}
