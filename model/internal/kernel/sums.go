package kernel

import "unsafe"

// Sums is a list of rows to compute, each a weighted sum of shifted rows from a
// few arrays. It is built once and then run over many ranges of columns, so
// that a whole step of a recursion costs one call.
type Sums struct {
	rows   []sumRow
	terms  []term
	blocks []rowBlock
	// These bound the parts of each source and of the destination that the rows touch.
	sources []extent
	target  extent
}

// The assembly knows the layout of these types. Their offsets, and a row's range of terms, are in bytes.
type (
	sumRow struct{ offset, first, end int }
	term   struct {
		source, offset int
		weight         float64
	}
	// rowBlock is a run of rows that need the same columns, [from, to). It starts where the previous block ends, and
	// stops before the row end.
	rowBlock struct{ end, from, to int }
)

const (
	valueBytes = 8
	termBytes  = int(unsafe.Sizeof(term{}))
)

// extent records the part of an array that the sums touch, so that Run can check its bounds before it calls the
// assembly. It holds the least and the greatest offset, and the least and the greatest index over the columns that
// the rows need.
type extent struct {
	used                  bool
	least, most           int
	leastIndex, mostIndex int
}

func (e *extent) include(offset int, columns *rowBlock) {
	if columns.from >= columns.to {
		return
	}
	first, last := offset+columns.from, offset+columns.to-1
	if !e.used {
		*e = extent{true, offset, offset, first, last}
	}
	e.least, e.most = min(e.least, offset), max(e.most, offset)
	e.leastIndex, e.mostIndex = min(e.leastIndex, first), max(e.mostIndex, last)
}

// isWithin reports whether data holds the extent in every column.
func (e *extent) isWithin(data []float64) bool { return e.leastIndex >= 0 && e.mostIndex < len(data) }

// check panics unless data holds the extent in some columns. The assembly relies on it.
func (e *extent) check(data []float64, from, to int) {
	if first, last := max(e.least+from, e.leastIndex), min(e.most+to-1, e.mostIndex); e.used && first <= last {
		_, _ = data[first], data[last]
	}
}

// Reset empties the list, and keeps its memory.
func (s *Sums) Reset() {
	*s = Sums{rows: s.rows[:0], terms: s.terms[:0], blocks: s.blocks[:0], sources: s.sources[:0]}
}

// Row starts a new row, whose column 0 is at offset in the destination. The row is computed only in the columns
// [from, to).
func (s *Sums) Row(offset, from, to int) {
	s.rows = append(s.rows, sumRow{offset * valueBytes, len(s.terms) * termBytes, len(s.terms) * termBytes})
	if n := len(s.blocks); n > 0 && s.blocks[n-1].from == from && s.blocks[n-1].to == to {
		s.blocks[n-1].end++
	} else {
		s.blocks = append(s.blocks, rowBlock{len(s.rows), from, to})
	}
	s.target.include(offset, &s.blocks[len(s.blocks)-1])
}

// Add adds a term to the last row, and returns its number.
func (s *Sums) Add(source, offset int, weight float64) int {
	for len(s.sources) <= source {
		s.sources = append(s.sources, extent{})
	}
	s.sources[source].include(offset, &s.blocks[len(s.blocks)-1])
	s.terms = append(s.terms, term{source, offset * valueBytes, weight})
	s.rows[len(s.rows)-1].end += termBytes
	return len(s.terms) - 1
}

// Weigh changes the weight of a term.
func (s *Sums) Weigh(term int, weight float64) { s.terms[term].weight = weight }

// Run computes the rows [first, end) in the columns [from, to). No row may read what any row writes.
func (s *Sums) Run(dst []float64, sources [][]float64, first, end, from, to int) {
	if first >= end || from >= to {
		return
	}
	_ = s.rows[end-1]
	blocks := s.blocks
	for blocks[0].end <= first {
		blocks = blocks[1:]
	}
	if vector {
		s.target.check(dst, from, to)
		var few [16]*float64
		bases := few[:0]
		for i := range s.sources {
			if e := &s.sources[i]; !e.isWithin(sources[i]) {
				e.check(sources[i], from, to)
			}
			bases = append(bases, unsafe.SliceData(sources[i]))
		}
		sumsAVX2(&dst[0], unsafe.SliceData(bases), &s.rows[0], first, end, &blocks[0], unsafe.SliceData(s.terms), from, to, wide)
		return
	}
	for i := 0; first < end; i++ {
		b := &blocks[i]
		if lo, hi := max(from, b.from), min(to, b.to); lo < hi {
			for _, row := range s.rows[first:min(end, b.end)] {
				sumGo(dst[row.offset/valueBytes+lo:][:hi-lo], sources, s.terms[row.first/termBytes:row.end/termBytes], lo)
			}
		}
		first = b.end
	}
}

func sumGo(out []float64, sources [][]float64, terms []term, from int) {
	clear(out)
	for ; len(terms) >= 2; terms = terms[2:] {
		x, a := terms[0].weight, sources[terms[0].source][terms[0].offset/valueBytes+from:][:len(out)]
		y, b := terms[1].weight, sources[terms[1].source][terms[1].offset/valueBytes+from:][:len(out)]
		for i := range out {
			out[i] += x*a[i] + y*b[i]
		}
	}
	for _, t := range terms {
		for i, a := range sources[t.source][t.offset/valueBytes+from:][:len(out)] {
			out[i] += t.weight * a
		}
	}
}
