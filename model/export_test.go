package model

// KnownMeasures names each statistic, and one measure of each family.
var KnownMeasures = knownMeasures
