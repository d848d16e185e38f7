package forward

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
)

// levelMass is probability spread over levels. Each level has width consecutive values, which are E[S^k; that
// level] for k = 0, 1, ...
type levelMass struct {
	levels lattice.Span // the levels in use
	room   lattice.Span // the levels for which data has room
	width  int
	data   []float64
}

// pointMass returns a mass that holds some values at one level.
func pointMass(level int, values []float64) *levelMass {
	return &levelMass{lattice.Only(level), lattice.Only(level), len(values), values}
}

func (m *levelMass) at(levels lattice.Span) []float64 {
	return m.data[(levels.Lo-m.room.Lo)*m.width:][:levels.Len()*m.width]
}

func (m *levelMass) flow() rule.Flow { return rule.FlowFrom(m.levels) }

func (m *levelMass) reset() {
	if !m.levels.Empty() {
		clear(m.at(m.levels))
		m.levels = lattice.Span{}
	}
}

// cover extends the mass to include some levels, and returns the number of bytes that it had to add.
func (m *levelMass) cover(levels lattice.Span) (bytes int) {
	all := m.levels.Hull(levels)
	if all.Lo >= m.room.Lo && all.Hi <= m.room.Hi {
		m.levels = all
		return 0
	}
	old := *m
	m.levels = all
	m.room = m.room.Hull(all)
	if slack := m.room.Len() / 8; m.room.Hi > old.room.Hi {
		m.room.Hi += slack
	} else {
		m.room.Lo -= slack
	}
	m.data = make([]float64, m.room.Len()*m.width)
	if !old.levels.Empty() {
		copy(m.at(old.levels), old.at(old.levels))
	}
	return (len(m.data) - len(old.data)) * lattice.ValueBytes
}

// add adds a flow that comes from another mass. The flow's payment changes the moments by the binomial theorem. The
// mass must already cover the flow's levels.
func (m *levelMass) add(from *levelMass, f rule.Flow) {
	dst, src := m.at(f.Levels()), from.at(f.Origin)
	if m.width == from.width && (f.Paid == 0 || m.width == 1) {
		kernel.AddScaled(dst, f.Prob, src)
		return
	}
	for k := range m.width {
		power := f.Prob // times paid^j
		for j := 0; j <= k && power != 0; j++ {
			weight := power * numeric.Binomials[k][j]
			for level := range f.Origin.Len() {
				dst[level*m.width+k] += weight * src[level*from.width+k-j]
			}
			power *= f.Paid
		}
	}
}

// addTotals adds to sums the values of every level, each times its weight.
func (m *levelMass) addTotals(sums []float64, weight func(level int) float64) {
	if m.levels.Empty() {
		return
	}
	values := m.at(m.levels)
	for i := range m.levels.Len() {
		w := weight(m.levels.Lo + i)
		for k, x := range values[i*m.width:][:m.width] {
			sums[k] += w * x
		}
	}
}

// massesBy holds one mass for each key. It keeps them in the order in which the keys first came, so that sums over
// them are the same in every run.
type massesBy[K comparable] struct {
	keys   []K
	masses []*levelMass
	byKey  map[K]*levelMass
}

func (s *massesBy[K]) get(key K, width int) *levelMass {
	if m := s.byKey[key]; m != nil {
		return m
	}
	if s.byKey == nil {
		s.byKey = map[K]*levelMass{}
	}
	m := &levelMass{width: width}
	s.keys = append(s.keys, key)
	s.masses = append(s.masses, m)
	s.byKey[key] = m
	return m
}

// each visits the masses that are in use.
func (s *massesBy[K]) each(visit func(K, *levelMass)) {
	for i, m := range s.masses {
		if !m.levels.Empty() {
			visit(s.keys[i], m)
		}
	}
}

func (s *massesBy[K]) reset() {
	for _, m := range s.masses {
		m.reset()
	}
}
