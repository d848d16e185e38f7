package optimize

import (
	"encoding/binary"
	"strings"
)

// point holds a position for each key that a search moves. Each position has four bytes for its whole steps, and
// four bytes for its fine steps beyond the last whole step. Comparing points as strings puts them in scenario
// order.
type point string

const (
	keyBytes = 8
	// fineSteps is the number of fine steps in one whole step of a real key. Only the last stage of a search takes
	// fine steps.
	fineSteps = 1_000_000
)

func newPoint(at []int) point {
	bytes := make([]byte, keyBytes*len(at))
	for dim, i := range at {
		binary.BigEndian.PutUint32(bytes[keyBytes*dim:], uint32(i))
	}
	return point(bytes)
}

func (p point) dims() int { return len(p) / keyBytes }

func (p point) number(i int) int { return int(binary.BigEndian.Uint32([]byte(p[4*i:][:4]))) }

func (p point) at(dim int) int { return p.number(2 * dim) }

func (p point) fineAt(dim int) int { return p.number(2*dim + 1) }

func (p point) with(dim, i int) point { return p.withFine(dim, i, 0) }

func (p point) withFine(dim, i, fine int) point {
	bytes := []byte(p)
	binary.BigEndian.PutUint32(bytes[keyBytes*dim:], uint32(i))
	binary.BigEndian.PutUint32(bytes[keyBytes*dim+4:], uint32(fine))
	return point(bytes)
}

// name returns the name under which a checkpoint keeps the point. If the point has no fine steps, its name holds
// only the whole steps.
func (p point) name() string {
	var whole strings.Builder
	for dim := range p.dims() {
		if p.fineAt(dim) > 0 {
			return string(p)
		}
		whole.WriteString(string(p[keyBytes*dim:][:4]))
	}
	return whole.String()
}

// ruler numbers the positions of one key from 0, in either whole steps or fine steps.
type ruler struct {
	dim, size int
	parts     int // the number of positions in a whole step: 1 or fineSteps
}

func (g *goal) ruler(dim int) ruler {
	parts := 1
	if g.isFine && g.spec.Over[dim].Real {
		parts = fineSteps
	}
	return ruler{dim: dim, size: (g.sizes[dim]-1)*parts + 1, parts: parts}
}

func (r ruler) position(p point) int { return p.at(r.dim)*r.parts + p.fineAt(r.dim) }

func (r ruler) moved(p point, i int) point { return p.withFine(r.dim, i/r.parts, i%r.parts) }
