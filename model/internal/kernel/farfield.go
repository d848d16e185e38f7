package kernel

// FarField is one row's convolution with the sources that a [Multipole] takes: those before the
// leaf before an output's own.
//
// The stages within a stretch need no other stretch on the way up, and only its neighbour's weights
// on the way down. So [FarField.Gather] and [FarField.Scatter] can take all stretches at once, and
// [FarField.Cross] makes the few stages above them in between.
type FarField struct {
	*Multipole
	leaves int
	// For each stage that has blocks apart, by pair of blocks: the sources' weights on the nodes,
	// after one pair of zeros; and the outputs' values there.
	weights, values [][]float64
}

const (
	pairNodes = 2 * nodes
	// stretchStages is the stages whose pairs fill whole tiles of Multiply in one stretch.
	stretchStages = 4
	stretchLeaves = Stretch / Leaf
)

// Reset makes it that of the outputs under hi, and keeps its memory.
func (f *FarField) Reset(m *Multipole, hi int) {
	f.Multipole, f.leaves = m, blocksIn(hi, Leaf)
	stages := 0
	for f.pairs(stages) > 1 {
		stages++
	}
	f.weights, f.values = resized(f.weights, stages), resized(f.values, stages)
	for s := range stages {
		size := (RoundUp(f.pairs(s), TileRows) + 1) * pairNodes
		f.weights[s], f.values[s] = resized(f.weights[s], size), resized(f.values[s], size)
		clear(f.weights[s][(f.pairs(s)-1)*pairNodes+pairNodes:]) // the last pair may have only one block
	}
}

func (f *FarField) pairs(stage int) int { return blocksIn(f.leaves, 2<<stage) }

// pairsIn returns those of a stage that lie in a stretch.
func (f *FarField) pairsIn(stage, stretch int) (from, to int) {
	each := stretchLeaves / 2 >> stage
	return stretch * each, min((stretch+1)*each, f.pairs(stage))
}

// Gather takes a stretch's sources to the nodes. It overwrites scratch, which has room for a stretch.
func (f *FarField) Gather(stretch int, sources []Segment, scratch []float64) {
	if len(f.weights) == 0 {
		return
	}
	leaves := RoundUp(min(f.leaves-stretch*stretchLeaves, stretchLeaves), TileRows)
	Gather(scratch[:leaves*Leaf], stretch*Stretch, sources)
	weights := f.weights[0][pairNodes+stretch*stretchLeaves*nodes:][:leaves*nodes]
	clear(weights)
	Multiply(Matrix{weights, nodes}, Matrix{scratch, Leaf}, f.gather, leaves, Leaf, nodes)
	for stage := range stretchStages {
		from, to := f.pairsIn(stage, stretch)
		f.up(stage, from, to)
	}
}

// Cross makes the stages above those of a stretch, once all are gathered.
func (f *FarField) Cross() {
	for stage := stretchStages; stage < len(f.weights); stage++ {
		f.up(stage, 0, f.pairs(stage))
	}
	for stage := len(f.weights) - 1; stage >= stretchStages; stage-- {
		f.down(stage, 0, f.pairs(stage))
	}
}

// Scatter sets dst to the outputs of a stretch, after Cross. It has room for a whole one.
func (f *FarField) Scatter(stretch int, dst []float64) {
	leaves := RoundUp(min(f.leaves-stretch*stretchLeaves, stretchLeaves), TileRows)
	clear(dst[:leaves*Leaf])
	if len(f.values) == 0 {
		return
	}
	for stage := min(stretchStages, len(f.values)) - 1; stage >= 0; stage-- {
		from, to := f.pairsIn(stage, stretch)
		f.down(stage, from, to)
	}
	Multiply(Matrix{dst, Leaf}, Matrix{f.values[0][stretch*stretchLeaves*nodes:], nodes}, f.scatter, leaves, nodes, Leaf)
}

// up takes the weights of some pairs to the blocks that they make at the next stage, if there is one.
func (f *FarField) up(stage, from, to int) {
	if stage+1 >= len(f.weights) {
		return
	}
	above := f.weights[stage+1][pairNodes+from*nodes:][:RoundUp(to-from, TileRows)*nodes]
	clear(above)
	Multiply(Matrix{above, nodes}, Matrix{f.weights[stage][(from+1)*pairNodes:], pairNodes}, f.stages[stage].up, to-from, pairNodes, nodes)
}

// down finds the values of some pairs, from the weights of the pairs before them and the values of the next stage.
func (f *FarField) down(stage, from, to int) {
	s := &f.stages[stage]
	values := Matrix{f.values[stage][from*pairNodes:][:RoundUp(to-from, TileRows)*pairNodes], pairNodes}
	clear(values.Data)
	Multiply(values, Matrix{f.weights[stage][from*pairNodes:], pairNodes}, s.across, to-from, pairNodes, pairNodes)
	if stage+1 < len(f.values) {
		Multiply(values, Matrix{f.values[stage+1][from*nodes:], nodes}, s.down, to-from, nodes, pairNodes)
	}
}
