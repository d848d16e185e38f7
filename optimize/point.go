package optimize

import "encoding/binary"

// point is a position on each of the keys that a search moves, four bytes each.
// Points compare as strings in scenario order.
type point string

func newPoint(at []int) point {
	bytes := make([]byte, 0, 4*len(at))
	for _, i := range at {
		bytes = binary.BigEndian.AppendUint32(bytes, uint32(i))
	}
	return point(bytes)
}

func (p point) dims() int { return len(p) / 4 }

func (p point) at(dim int) int { return int(binary.BigEndian.Uint32([]byte(p[4*dim:][:4]))) }

func (p point) with(dim, i int) point {
	bytes := []byte(p)
	binary.BigEndian.PutUint32(bytes[4*dim:], uint32(i))
	return point(bytes)
}
