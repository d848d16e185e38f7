package study

// This file defines what a result file records about the data that its study read. None of it is part of the hash.

// DataKey is the metadata entry that holds the lines which say what was read from data files.
const DataKey = "data_summary"

// TailsKey is the metadata entry that holds a [TailChart] for each column with a fitted tail,
// as a JSON list.
const TailsKey = "fitted_tails"

// TailChart is the observed tail of a column, and the tails that were fitted to it.
type TailChart struct {
	File     string       `json:"file"`
	Column   string       `json:"column"`
	Observed [][2]float64 `json:"observed"` // a few values, each with the share of the observations that reach it
	Fits     []TailFit    `json:"fits"`
}

// TailFit is a generalised Pareto tail above a level. Share is the probability that a claim lies in the tail.
type TailFit struct {
	Above      float64 `json:"above"`
	Share      float64 `json:"share"`
	Shape      float64 `json:"shape"`
	Scale      float64 `json:"scale"`
	ShapeGiven bool    `json:"shape_given"`
}
