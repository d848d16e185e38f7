package total

// Prepared is a sum of claims in whole steps, computed as far as it is asked for.
// dist.New takes one in place of a study's description. The methods are those of a dist.Lattice.
type Prepared interface {
	Table(n int) (pmf, survival []float64, err error)
	Tail(k, order int) (float64, error)
	Support() (least, most float64)
	// String is equal only for equal laws.
	String() string
}

// Lines are the compound laws of independent lines of business. dist.New takes them in place of
// a study's description, and gives their sum in a period that has at least one claim.
type Lines[Law any] []Law
