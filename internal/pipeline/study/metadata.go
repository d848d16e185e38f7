package study

// This file defines what a result file records about the data that its study read. None of it is part of the hash.

// DataKey is the metadata entry that holds the lines which say what was read from data files.
const DataKey = "data_summary"

// TailsKey is the metadata entry that holds a [data.TailChart] for each column with a fitted tail,
// as a JSON list.
const TailsKey = "fitted_tails"
